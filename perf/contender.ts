// What the suite asks of a contender. To add one, put a file in contenders/ whose default export is
// a Contender. Each workload then takes it in if it has the parts that the workload needs.

import type { Server } from 'node:net';
import type { TimerManager } from 'htimer';

/** How far each `step` moves time. */
export const STEP_TICKS = 16;

export interface Setup {
  /** Keys run from 0 to one below this. */
  keys: number;
  tickMs: number;
  /** Whether the workload resets or cancels. If not, a contender may leave out the bookkeeping. */
  changes: boolean;
  onExpire(key: number): void;
}

/** Timers on one thread. Delays count from the last `step`, or from now if there is no `step`. */
export interface Timers {
  add(key: number, delayMs: number): void;
  reset?(key: number, delayMs: number): void;
  cancel?(key: number): void;
  /** Arms a key again from its own `onExpire`, if there is a faster way than `add`. */
  rearm?(key: number, delayMs: number): void;
  /** Lets go of what it holds for a timer that has ended. */
  release?(key: number): void;
  /** Moves to a time and expires what is due. Left out by timers that follow the real clock. */
  step?(timeMs: number): void;
  /** Left out if the contender shows no count. */
  pending?(): number;
}

/** Timers on another thread. Each request is acknowledged by one call of `onAnswer`. */
export interface Link {
  /** These return false if there is no room just now. */
  add(key: number, delayMs: number): boolean;
  cancel(key: number): boolean;
  /** Sends what is held back, and takes in answers. An event-driven link resolves once some have come. */
  poll(): Promise<void> | undefined;
  /** Ends the other thread, and returns how many timers it still held. */
  close(): Promise<number>;
}

/** A handler on another thread. */
export interface Stage {
  /** Sends this many events, and resolves once all have been handled. */
  push(count: number): Promise<void>;
  /** Returns how many have been handled in all. */
  close(): Promise<number>;
}

/** What a server does between receiving a message and sending it back. */
export interface EchoJob {
  /** How long each message keeps a thread busy. */
  workMs: number;
  /** How many other threads there are to do that. */
  threads: number;
}

export interface Alarm {
  after(delayMs: number, callback: () => void): void;
  /** The manager behind it, if that measures its own lateness. */
  monitored?: TimerManager;
}

export interface Contender {
  name: string;
  /** Set if it does best when all timers have the same duration. */
  prefersOneDuration?: boolean;
  /** Set if its timers may be off by this much. It then sits out the workloads that need short ones. */
  resolutionMs?: number;
  timers?(setup: Setup): Timers;
  link?(keys: number, onAnswer: () => void): Promise<Link>;
  stage?(): Promise<Stage>;
  /** Makes the server send each connection's bytes back to it, in order. */
  echo?(server: Server, job: EchoJob): Promise<void>;
  /** Returns a manage call, at a time in milliseconds, that has nothing to do. */
  emptyCall?(workers: number): (timeMs: number) => number;
  /** Returns a way to run a callback after a delay on the real clock. */
  alarm?(): Alarm;
  /** Returns a way to wait for a delay on the real clock. */
  sleeper?(): (delayMs: number) => Promise<unknown>;
  /** For a contender in another language, which `--native` takes in. It has the workloads built in. */
  native?: {
    /** How the ids of those workloads begin. */
    workloads: string[];
    /** Throws, with what to install, if it cannot. */
    build(): void;
    run(...args: (string | number)[]): Record<string, number>;
  };
}
