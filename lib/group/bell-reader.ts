// A worker's own side of its doorbell. It tells its subscribers which peers may have news for them.

import { lowestBit } from '../base/bits.js';
import { NOW } from '../base/work.js';
import { BELL_BITS, Doorbell } from './doorbell.js';
import type { OpenGroup } from './group.js';

/** A busy worker leaves its doorbell's bits set for this many looks, so that its peers need not write there. */
const LOOKS_PER_ANSWER = 32;

export interface PeerListener {
  /** The peer may have published something, consumed something, come or gone. This must run no callback. */
  lookAt(peer: number): void;
}

export class BellReader {
  readonly doorbell: Doorbell;
  /** Whatever a peer did before this tick has been passed on. */
  seenTick = NOW;
  private readonly workers: number;
  private listeners: PeerListener[] = [];
  private looks = 0;

  constructor(group: OpenGroup, worker: number) {
    this.doorbell = new Doorbell(group, worker);
    this.workers = group.layout.workers;
    this.doorbell.answer();
  }

  /** What happened before is not announced again, so a new listener should look at every peer once. */
  subscribe(listener: PeerListener): void {
    this.listeners = [...this.listeners, listener];
  }

  unsubscribe(listener: PeerListener): void {
    this.listeners = this.listeners.filter((other) => other !== listener);
  }

  /** Passes on who has rung. The clock must have reached `tick` before this call. */
  look(tick: number): void {
    const callers = this.doorbell.callers();
    if (callers !== 0) this.hear(callers);
    this.seenTick = tick;
  }

  /** Passes on who has rung, and clears their bits, as a worker must before it sleeps. */
  lookAndClear(): void {
    if (this.doorbell.callers() !== 0) this.passOn(this.doorbell.answer());
  }

  private hear(callers: number): void {
    this.looks = (this.looks + 1) % LOOKS_PER_ANSWER;
    this.passOn(this.looks === 0 ? this.doorbell.answer() : callers);
  }

  private passOn(callers: number): void {
    const { listeners } = this;
    for (let bits = callers; bits !== 0; bits &= bits - 1) {
      for (let peer = lowestBit(bits); peer < this.workers; peer += BELL_BITS) {
        for (let i = 0; i < listeners.length; i++) listeners[i].lookAt(peer);
      }
    }
  }
}
