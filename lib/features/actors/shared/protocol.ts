// What the caller's thread and a thread of actors say to each other, each over its pipe. A message's tag has its kind, and
// the slot of its call.
//
//   to the thread    CALL              the key, the method, its arguments, and the context if there is that option
//                    WITHDRAWAL        nothing. The call in that slot will never begin, and its memory can go
//                    CLOSE             nothing. No call comes after it
//   to the caller    RESULT, FAILURE   what was returned or thrown
//                    MESSAGE           the key, and what was emitted
//                    FAULT             the key, the timer if it is about one, and what was thrown
//                    INTERRUPTED       the key, and a timer whose run a death has cut short
//                    READY             nothing. The thread has taken its timers over, and may read calls from now on
//                    CLOSE             nothing. Its last hook is over

import { bitOf, Doorbell } from '../../../core/group/doorbell.js';
import { openGroup, type TimerGroup } from '../../../core/group/group.js';
import { TIMING_VALUES } from '../../../core/group/layout.js';
import { INTERNAL_VERSION } from '../../../util/runtime/runtime.js';
import { Encoder } from '../codec/encoder.js';
import { type Encoded, newMemory } from '../codec/memory.js';
import type { ActorSettings } from './options.js';

export const CALL = 0;
export const WITHDRAWAL = 1;
export const CLOSE = 2;
export const RESULT = 3;
export const FAILURE = 4;
export const MESSAGE = 5;
export const FAULT = 6;
export const INTERRUPTED = 7;
export const READY = 8;

export const tagOf = (kind: number, slot: number): number => (slot << 4) | kind;
export const kindIn = (tag: number): number => tag & 15;
export const slotIn = (tag: number): number => tag >> 4;
export const NO_BYTES: Encoded = { memory: newMemory(0), start: 0, length: 0 };

export const CALLER = 0;
/** Where a worker's gauges have the number of its timers. */
export const TIMER_COUNT = TIMING_VALUES;

/** A class that extends `Actor` has this function, which makes its thread serve it. */
export const SERVE = `htimer.${INTERNAL_VERSION}.serve`;
/** And this one, which serves it on a manager of the caller's thread. */
export const SERVE_HERE = `htimer.${INTERNAL_VERSION}.serveHere`;

/** What every thread gets. */
export interface Setup extends Pick<ActorSettings, 'data' | 'hangMs' | 'idleMs' | 'maxDataBytes'> {
  readonly group: TimerGroup;
  /** The memory of the `Board`. */
  readonly board: SharedArrayBuffer;
  /** If they are monitored, each worker's timings, and then the number of its timers. Only its thread writes them once it has started. */
  readonly gauges: readonly Float64Array[] | undefined;
  /** The threads' worker ids, which run from 1 up. */
  readonly workers: readonly number[];
  readonly hasContext: boolean;
  /** Each method that a restored timer names, and the index of the first record that does. */
  readonly restoredMethods: Map<string, number>;
}

/** What one life of a thread gets for itself. */
export interface Pipes {
  readonly calls: SharedArrayBuffer;
  readonly replies: SharedArrayBuffer;
}

export type ThreadSetup = Setup & { readonly pipes: Pipes };

/** Returns a function with which one worker rings another's doorbell. `wakeHere` is for workers that share a thread. */
export function ringerOf(group: TimerGroup, from: number, to: number, wakeHere?: () => void): () => void {
  const [bell, bit] = [new Doorbell(openGroup(group), to, wakeHere), bitOf(from)];
  return () => bell.ring(bit);
}

const idle: { encoder: Encoder | undefined } = { encoder: undefined };

/** Begins a message. A getter in a value may begin another, and then gets an encoder of its own. */
export function begin(): Encoder {
  const encoder = idle.encoder ?? new Encoder();
  idle.encoder = undefined;
  return encoder;
}

export function finish(encoder: Encoder): Encoded {
  idle.encoder = encoder;
  return encoder.take();
}
