// How work reaches a manager's engine, and how the engine reaches the drivers above it.

/** The tick, or time, of work that is waiting already. It is before every deadline. */
export const NOW = -1;

/**
 * One kind of work that manage calls do. Requests, results and timers are sources, and so is anything
 * that another entry point plugs in. The engine gives each its turn, and knows nothing else about them.
 */
export interface WorkSource {
  /** Is called before any callback of a manage call, so that what a callback makes ready can wait for the next. */
  beginCall?(limit: number): void;
  /** Does at most `limit` units of work, and returns how many. */
  work(limit: number): number;
  /** No work comes before this tick, unless the source tells the agenda. It may be NOW or Infinity. */
  nextWorkTick(): number;
  /** Runs no callback, but does what it takes to know whether work is due at the present tick. */
  lookAhead?(): void;
  /** Does a bounded amount of tidying that may put `nextWorkTick` off, and so save a wake-up. */
  beforeSleep?(): void;
  /** Whether a started manager should keep its thread alive for this source. By default it does while work is ahead. */
  holdsThread?(): boolean;
  /** How many of the source's callbacks have begun, and have promises that are yet to settle. */
  underWay?(): number;
  /** Is called once. The manager is still open, unless another thread has closed it. */
  close?(): void;
}

/** The earliest tick at which any source may have work. With it, an idle manage call need not ask them. */
export class Agenda {
  private tick = NOW;
  /** The listener hears of work before this tick. It equals `tick`, unless the listener wants to hear of all work. */
  private announceTick = NOW;
  private hearsAll = false;
  private listener: (() => void) | undefined = undefined;

  isIdleAt(tick: number): boolean {
    return tick < this.tick;
  }

  /** A source calls this when it gains work, unless that happens in its own turn. */
  expectWorkAt(tick: number): void {
    if (tick < this.announceTick) this.hearOf(tick);
  }

  /** The engine calls this when it has asked every source. */
  settleAt(tick: number): void {
    this.tick = tick;
    this.announceTick = this.hearsAll ? Infinity : tick;
  }

  /** Tells a sleeping driver that its alarm may be out of date. */
  announceChange(): void {
    this.listener?.();
  }

  /** A manager has one driver, so a new listener takes the place of the last. */
  subscribe(listener: (() => void) | undefined, hearsAll = false): void {
    this.listener = listener;
    this.hearsAll = hearsAll;
    this.settleAt(this.tick);
  }

  private hearOf(tick: number): void {
    this.settleAt(Math.min(tick, this.tick));
    this.announceChange();
  }
}
