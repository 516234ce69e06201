// The types that htimer/actors takes and gives.

/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />

import type { EventEmitter } from 'node:events';
import type { WorkerOptions } from 'node:worker_threads';
import type { MissedRuns } from '../../../util/base/types.js';
import type { Histogram } from '../../../util/containers/histogram.js';

// biome-ignore lint/suspicious/noExplicitAny: like workerData, it is whatever the other thread has sent
export type Unstated = any;

/** What names an actor: a safe integer from 0 up, or a string of up to 256 bytes. 1 and '1' differ. */
export type Key = number | string;

/** Why an instance is dropped: it called `end`, it was idle for `idleMs`, or its threads are closing. */
export type EndReason = 'ended' | 'idle' | 'closed';

type Reserved =
  | ('key' | 'data' | 'signal' | 'setTimer' | 'clearTimer' | 'emit' | 'end' | 'onStart' | 'onEnd')
  | ('then' | 'toJSON' | keyof typeof Object.prototype);

/**
 * The names of the methods that a caller or a timer can reach. With `void` the compiler does not ask what a method
 * returns, which would be circular in one that returns the result of `setTimer`.
 */
export type MethodOf<Instance> = {
  [Name in keyof Instance]: Name extends Reserved
    ? never
    : Instance[Name] extends (...args: never) => void
      ? Name
      : never;
}[keyof Instance] &
  string;

export type ArgumentsOf<Method> = Method extends (...args: infer Args) => void ? Args : never;

/** An actor's methods, each of which returns a promise. */
export type ActorRef<Instance> = unknown extends Instance
  ? Record<string, (...args: unknown[]) => Promise<Unstated>>
  : {
      readonly [Name in MethodOf<Instance>]: Instance[Name] extends (...args: infer Args) => infer Result
        ? (...args: Args) => Promise<Awaited<Result>>
        : never;
    };

/** What may stand in the place of a method's name in `setTimer`. */
export interface TimerSpec<Name extends string = string> {
  readonly method: Name;
  /** A method has one timer for each id, and one with none. An id has the limits of a key. */
  readonly id?: Key | undefined;
  /** It then runs again and again, also after a throw. Its runs never pile up behind a slow method. */
  readonly periodMs?: number | undefined;
  /** What becomes of the periods that a stall of the thread has cost. Default `'burst'`. */
  readonly missed?: MissedRuns | undefined;
  /** How often a run that throws, hangs or is cut short by a death is made again. Default 0. */
  readonly retries?: number | undefined;
}

/** The timer that an `'error'` is about. */
export interface TimerInfo<Name extends string = string> {
  readonly method: Name;
  readonly id: Key | undefined;
  readonly args: Unstated[];
}

export interface PendingTimer<Name extends string = string> extends TimerInfo<Name> {
  /** It is 0 for a timer that is due. */
  readonly remainingMs: number;
  readonly periodMs: number | undefined;
}

/** A timer in format 2, which every later release takes too. */
export interface SavedTimer {
  key: Key;
  method: string;
  id?: Key;
  /** A wall time, in whole milliseconds. */
  dueAt: number;
  periodMs?: number;
  missed?: MissedRuns;
  /** Of a timer with no period, those that are left. */
  retries?: number;
  /** How many of its runs have failed in a row, if it owes a retry. */
  failures?: number;
  /** When that retry is due, if it has a period. */
  retryAt?: number;
  args: Unstated[];
}

/** A saved timer as a database may give it back. */
export interface StoredTimer {
  key: Key | bigint;
  method: string;
  id?: Key | bigint | null | undefined;
  dueAt: StoredNumber | Date;
  periodMs?: StoredNumber | null | undefined;
  missed?: MissedRuns | null | undefined;
  retries?: StoredNumber | null | undefined;
  failures?: StoredNumber | null | undefined;
  retryAt?: StoredNumber | Date | null | undefined;
  /** An array, or one as JSON text. */
  args?: readonly Unstated[] | string | null | undefined;
}

type StoredNumber = number | bigint | string;

export interface CloseOptions {
  /** When to reject the calls that are left, and to end the threads. Default 10,000. */
  timeoutMs?: number;
  /** How many `onEnd` hooks may be under way at once on a thread. By default all may. */
  concurrency?: number;
}

export interface Stopped {
  /** Every timer that is still to run, in no particular order. */
  timers: SavedTimer[];
  /** The runs that had not finished. */
  interrupted: Interrupted[];
  /** How many instances had an `onEnd` that threw or did not finish. */
  unsaved: number;
}

/** What the instances of a class emit. */
type MessageOf<Instance> = Instance extends { emit(data: infer Message): void }
  ? unknown extends Message
    ? Unstated
    : Message
  : Unstated;

export interface CallOptions {
  /** An abort rejects the call. A method that has begun goes on. */
  signal?: AbortSignal;
  /** How long to wait. By default, the `timeoutMs` of `startActors`. */
  timeoutMs?: number;
}

export interface ActorOptions<Data = unknown> {
  /** From 1 to 127. By default one fewer than the cores, and at least 1. */
  threads?: number;
  /** It is cloned to each thread, where it is `this.data`. */
  data?: Data;
  /** How long a caller waits. Default 30,000. */
  timeoutMs?: number;
  /** A method that blocks for this long costs its thread, and one that awaits for this long its actor. Default 30,000. */
  hangMs?: number;
  /** An actor that has run nothing for this long is ended. Its timers stay. By default none is. */
  idleMs?: number;
  /** How long a thread may take to load the class. Default 10,000. */
  joinTimeoutMs?: number;
  /** Further calls reject with `ERR_HTIMER_FULL`. One key or one thread gets only a share. Default 65,536. */
  maxPendingCalls?: number;
  /** The most that a call's arguments, a result or a message may take. Default 1 MiB. */
  maxDataBytes?: number;
  /** What `stop` has returned. None of them runs before the caller has had a turn to add its listeners. */
  timers?: Iterable<StoredTimer> | AsyncIterable<StoredTimer>;
  /**
   * Runs at each call, in the caller's async context. A copy of its value is the `context` of that call on the tracing
   * channel `htimer.actor`. It shares `maxDataBytes` with the arguments.
   */
  context?: () => unknown;
  /** Whether the threads measure how late their timers run, for `timingStats`. Default false. */
  monitor?: boolean;
  /** Passed on to each `Worker`. */
  workerOptions?: Omit<WorkerOptions, 'workerData' | 'eval'>;
}

/** A timer's run that a death or a stop has cut short. */
export interface Interrupted extends TimerInfo {
  readonly key: Key;
}

/** One thread's row. Only the timers of `setTimer` count, and the histograms run on through its replacements. */
export interface ThreadTimingStats {
  workerId: number;
  /** From a timer's tick to the start of its method, which may have waited for its key or for `onStart`. */
  lateness: Histogram;
  /** The part of that before the thread next looked for work. */
  undriven: Histogram;
  /** How long timers' methods took, with what they awaited. */
  callbacks: Histogram;
  /** The calls for this thread that have not begun. */
  queuedRequests: number;
  /** Its pending timers. */
  timers: number;
  /** Its messages and errors that wait for the caller's listeners. */
  queuedMessages: number;
}

/** The threads that `startActors` has started, and the way to their actors. */
export interface Actors<Instance = Unstated> extends EventEmitter {
  /** It makes no actor and checks nothing. The first call does both. */
  get(key: Key, options?: CallOptions): ActorRef<Instance>;
  /** What an actor has emitted, in order for each key. Messages wait for the first listener. */
  on(event: 'message', listener: (data: MessageOf<Instance>, key: Key) => void): this;
  /** A throw that has no caller, as in a timer's method. With no listener it is a warning. */
  on(event: 'error', listener: (error: Error, key?: Key, timer?: TimerInfo) => void): this;
  /** A thread has died and been replaced. With no listener it is a warning. */
  on(event: 'restart', listener: (cause: Error, losses: { interrupted: Interrupted[] }) => void): this;
  stats(): { actors: number; pendingCalls: number; restarts: number };
  /** A row for each thread, even one that is blocked. It needs the option `monitor`. */
  timingStats(): ThreadTimingStats[];
  /**
   * Refuses new calls, lets the accepted ones finish, awaits each `onEnd`, and ends the threads. Timers that have
   * not run are dropped.
   */
  close(options?: CloseOptions): Promise<void>;
  /** Like `close`, but returns the timers, for the option `timers` of the next process. It rejects after `close`. */
  stop(options?: CloseOptions): Promise<Stopped>;
  [Symbol.asyncDispose](): Promise<void>;
}

/** What `testActors` returns. */
export interface TestActors<Instance = Unstated> extends Actors<Instance> {
  /** Their wall time, which moves only in `advance`. */
  readonly now: number;
  /** Goes from deadline to deadline. At each it waits for the hooks and methods that it has begun, and for their messages. */
  advance(ms: number): Promise<void>;
  /** Does what the death of all threads would. */
  crash(): Promise<void>;
}
