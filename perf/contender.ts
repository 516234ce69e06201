// What the suite asks of a contender. To add one, put a file in contenders/ whose default export is
// a Contender. Each workload then takes it in if it has the parts that the workload needs.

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
  /** Moves to a time and expires what is due. Left out by timers that follow the real clock. */
  step?(timeMs: number): void;
  pending(): number;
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

export interface Contender {
  name: string;
  /** Set if it does best when all timers have the same duration. */
  prefersOneDuration?: boolean;
  timers?(setup: Setup): Timers;
  link?(keys: number, onAnswer: () => void): Promise<Link>;
}
