// The messages and errors that wait for the caller's listeners, and the replies that must come after them.
//
// They go in the order of their arrival, with two exceptions, so that no key holds up another. A key has only so many
// tokens in the line at once, and a key whose reply waits gets every other turn.

import { hashOfFlow, type PortInternals } from '../../../scheduler/internals.js';
import { warn } from '../../../util/base/warn.js';
import { NOW, type WorkSource } from '../../../util/base/work.js';
import { Queue } from '../../../util/containers/queue.js';
import { type Board, bucketOf, HEAVY_BYTES, weightOf } from '../shared/board.js';
import { CONTROL, TAKEN } from '../shared/protocol.js';
import type { Key } from '../shared/types.js';

const MAX_TOKENS = 64;

/** A message for the listeners, or a function that settles a call. */
type Letter = Uint8Array | (() => void);

/** What one key has waiting. */
class Box {
  readonly key: Key;
  readonly worker: number;
  readonly letters = new Queue<Letter>();
  tokens = 0;
  replies = 0;
  weight = 0;

  constructor(key: Key, worker: number) {
    this.key = key;
    this.worker = worker;
  }
}

export class Mailbox implements WorkSource {
  /** From when it is set until `resume`, no listener is called. */
  isPaused = false;
  private readonly port: PortInternals;
  private readonly board: Board;
  private readonly deliver: (message: Uint8Array) => void;
  private readonly boxes = new Map<Key, Box>();
  /** A token for each turn, and one for each box that has had a reply since it last came up. */
  private readonly line = new Queue<Box>();
  private readonly urgent = new Queue<Box>();
  private wasUrgent = false;
  private onEmpty: (() => void) | undefined = undefined;

  constructor(port: PortInternals, board: Board, deliver: (message: Uint8Array) => void) {
    this.port = port;
    this.board = board;
    this.deliver = deliver;
    port.manager.addSource(this);
  }

  add(key: Key, worker: number, message: Uint8Array): void {
    const box = this.boxes.get(key) ?? new Box(key, worker);
    if (box.letters.length === 0) this.boxes.set(key, box);
    box.letters.push(message);
    box.weight += weightOf(message);
    this.addToken(box);
  }

  has(key: Key): boolean {
    return this.boxes.size > 0 && this.boxes.has(key);
  }

  /** For a key that has messages waiting. */
  addReply(key: Key, settle: () => void): void {
    const box = this.boxes.get(key) as Box;
    box.letters.push(settle);
    if (box.replies++ === 0) this.urgent.push(box);
  }

  resume(): void {
    this.isPaused = false;
    this.port.manager.context.agenda.expectWorkAt(this.nextWorkTick());
  }

  async emptied(): Promise<void> {
    if (this.boxes.size > 0) await new Promise<void>((resolve) => (this.onEmpty = resolve));
  }

  /** A worker's thread has died, and all that it had put into its channel is here. */
  recount(worker: number): void {
    const sent = this.board.messagesOn(worker);
    this.board.clearWeights(worker);
    for (const { key, letters, replies, weight, worker: from } of this.boxes.values())
      if (from === worker)
        this.board.weigh(worker, bucketOf(hashOfFlow(key)), letters.length - replies, weight);
    warnOfDropped(sent - this.board.messagesOn(worker), 'their thread died while its channel was full');
  }

  /** Settles the replies that wait, and drops the messages. */
  dropAll(): void {
    for (const { letters } of this.boxes.values()) {
      while (letters.length > 0) {
        const letter = letters.shift();
        if (typeof letter === 'function') letter();
      }
    }
    this.boxes.clear();
  }

  work(limit: number): number {
    const { callbacks } = this.port.manager.context;
    let runs = 0;
    for (; runs < limit && this.nextWorkTick() === NOW && callbacks.mayCall(); runs++) {
      const message = this.takeNext();
      if (message !== undefined) callbacks.call(this.deliver, message, undefined);
    }
    if (this.boxes.size === 0) this.onEmpty?.();
    return runs;
  }

  nextWorkTick(): number {
    return this.line.length + this.urgent.length > 0 && !this.isPaused ? NOW : Infinity;
  }

  holdsThread(): boolean {
    return false;
  }

  close(): void {}

  private addToken(box: Box): void {
    if (box.tokens >= Math.min(box.letters.length, MAX_TOKENS)) return;
    box.tokens++;
    this.line.push(box);
  }

  /** A box may have had its letters taken out of turn, so a token may give nothing. */
  private takeNext(): Uint8Array | undefined {
    this.wasUrgent = this.urgent.length > 0 && !(this.wasUrgent && this.line.length > 0);
    const box = (this.wasUrgent ? this.urgent : this.line).shift();
    if (!this.wasUrgent) box.tokens--;
    if (box.letters.length === 0) return undefined;
    const letter = box.letters.shift();
    if (box.letters.length === 0) this.boxes.delete(box.key);
    if (typeof letter === 'function') box.replies--;
    if (this.wasUrgent && box.replies > 0) this.urgent.push(box);
    this.addToken(box);
    if (typeof letter === 'function') return void letter();
    this.noteTaken(box, weightOf(letter));
    return letter;
  }

  private noteTaken(box: Box, weight: number): void {
    const left = this.board.weigh(box.worker, bucketOf(hashOfFlow(box.key)), -1, -weight);
    box.weight -= weight;
    if (left <= HEAVY_BYTES && left + weight > HEAVY_BYTES) this.port.post(CONTROL, box.key, TAKEN);
  }
}

export function warnOfDropped(messages: number, reason: string): void {
  if (messages > 0)
    warn(
      'HTIMER_MESSAGES_DROPPED',
      `${messages} of the actors' messages and errors were dropped, since ${reason}`,
    );
}
