// What a pool tells its listeners, and the warnings that it gives when it has none.

import type { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { show } from '../../../util/base/check.js';
import { warn } from '../../../util/base/warn.js';
import { Queue } from '../../../util/containers/queue.js';
import { safely } from '../../../util/time/host.js';
import { Decoder } from '../codec/decoder.js';
import { weightOf } from '../shared/board.js';
import { FAULT } from '../shared/protocol.js';
import type { Interrupted, Key, TimerInfo } from '../shared/types.js';

const MAX_UNHEARD_BYTES = 16 * 2 ** 20;
const NO_LISTENER = "no 'message' listener came for them";

/** A MESSAGE or a FAULT of the protocol. */
export interface Note {
  readonly kind: number;
  readonly worker: number;
  readonly bytes: Uint8Array;
}

/** Emits notes. Messages wait here for the first `'message'` listener. */
export class Audience {
  private unheard: Queue<Note> | undefined = new Queue();
  private weight = 0;
  private dropped = 0;

  constructor(private readonly pool: EventEmitter) {
    // The listener is added once this event is over.
    const onNew = (event: string): unknown =>
      event === 'message' && Promise.resolve().then(() => this.catchUp());
    pool.on('newListener', onNew);
  }

  readonly deliver = (note: Note): void => {
    const decoder = new Decoder(note.bytes);
    const key = decoder.value() as Key;
    if (note.kind === FAULT) {
      const timer = timerIn(decoder);
      return void report(this.pool, decoder.value(), key, timer);
    }
    this.catchUp();
    if (this.unheard === undefined) return void this.pool.emit('message', decoder.value(), key);
    this.weight += weightOf(note.bytes);
    if (this.weight <= MAX_UNHEARD_BYTES) this.unheard.push(note);
    // The first is told of at once, and the others when their number is known.
    else if (this.weight - weightOf(note.bytes) <= MAX_UNHEARD_BYTES)
      warnOfDropped(1, `${NO_LISTENER} while 16 MiB waited`);
    else this.dropped++;
  };

  close(): void {
    this.catchUp();
    warnOfDropped(this.dropped + (this.unheard?.length ?? 0), NO_LISTENER);
    this.unheard = undefined;
  }

  private catchUp(): void {
    const { unheard } = this;
    if (unheard === undefined || this.pool.listenerCount('message') === 0) return;
    this.unheard = undefined;
    warnOfDropped(this.dropped, NO_LISTENER);
    this.dropped = 0;
    while (unheard.length > 0) safely(() => this.deliver(unheard.shift()));
  }
}

/** Reads the timer of a FAULT or an INTERRUPTED. */
export function timerIn(decoder: Decoder): TimerInfo | undefined {
  const method = decoder.value() as string | undefined;
  return method === undefined
    ? undefined
    : { method, id: decoder.value() as Key, args: decoder.value() as unknown[] };
}

export function warnOfDropped(messages: number, reason: string): void {
  if (messages > 0)
    warn(
      'HTIMER_MESSAGES_DROPPED',
      `${messages} of the actors' messages and errors were dropped, since ${reason}`,
    );
}

export function report(pool: EventEmitter, error: unknown, key?: Key, timer?: TimerInfo): void {
  if (pool.listenerCount('error') > 0) {
    pool.emit('error', error, key, ...(timer === undefined ? [] : [timer]));
  } else {
    const who = key === undefined ? 'a thread of actors' : `actor ${show(key)}`;
    const where = timer === undefined ? '' : ` in its timer ${timer.method}`;
    warn('HTIMER_ACTOR_FAILED', `${who} has failed${where}: ${inspect(error)}`);
  }
}

/**
 * Puts one worker's 'restart' events together. The supervisor knows why a thread has died, and only the new thread knows
 * which runs that has cut short. Either may be heard from first.
 */
export class Restarts {
  count = 0;
  readonly interrupted: Interrupted[] = [];
  private cause: Error | undefined = undefined;
  private isReady = false;

  constructor(private readonly pool: EventEmitter) {}

  noteReplaced(cause: Error): void {
    this.cause = cause;
    if (this.isReady) this.noteAllHeard(true);
  }

  /** The thread will tell of no more runs, since it is ready or has ended. */
  noteAllHeard(isReady: boolean): void {
    const { cause } = this;
    this.isReady = isReady;
    if (cause === undefined) return;
    this.cause = undefined;
    this.count++;
    const interrupted = this.interrupted.splice(0);
    // No listener may run in the middle of reading a pipe.
    void Promise.resolve().then(() => safely(() => this.announce(cause, interrupted)));
  }

  private announce(cause: Error, interrupted: Interrupted[]): void {
    const runs = interrupted.length === 0 ? '' : `. It cut short these timers' runs: ${inspect(interrupted)}`;
    if (!this.pool.emit('restart', cause, { interrupted }))
      warn('HTIMER_WORKER_DIED', `a thread of actors has died, and was replaced: ${inspect(cause)}${runs}`);
  }
}
