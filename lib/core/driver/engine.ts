// Runs a manager's manage calls. It gives each source of work its turn, and knows none of them by name.

import { assert } from '../../util/base/assert.js';
import { badNumber } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import { NOW, type WorkSource } from '../../util/base/work.js';
import { Listeners } from '../../util/containers/listeners.js';
import { realNow } from '../../util/time/fakes.js';
import type { Context } from '../local/context.js';
import type { Slice } from '../local/slice.js';

export class Engine {
  readonly member = this.context.member;
  readonly time = this.context.time;
  readonly agenda = this.context.agenda;
  /** Is told once this thread has found the manager closed. */
  readonly onClosed = new Listeners();
  /** Whether there has been a start, a manage call or a wait. */
  wasDriven = false;
  isStarted = false;
  private readonly callbacks = this.context.callbacks;
  /** The source that goes first in the next call. It follows the one that last used up a limit or threw. */
  private firstTurn = 0;
  private isManaging = false;
  private hasClosed = false;

  constructor(
    private readonly context: Context,
    private sources: readonly WorkSource[],
  ) {}

  /** Adds a source, and returns a function that takes it out again. A manage call that is under way keeps its own list. */
  addSource(source: WorkSource): () => void {
    this.sources = [...this.sources, source];
    this.agenda.expectWorkAt(NOW);
    return () => {
      this.sources = this.sources.filter((other) => other !== source);
      this.agenda.announceChange();
    };
  }

  manage(timeMs: number, limit: number): number {
    if (this.isManaging) throw reenteredError();
    if (limit !== Infinity) checkLimit(limit);
    if (this.noticeClosed()) return 0;
    this.moveTo(timeMs);
    return this.agenda.isIdleAt(this.time.currentTick) ? 0 : this.work(limit);
  }

  /** Does at most `limit` units of work as a part of a slice, and returns how many. */
  manageIn(slice: Slice, limit: number): number {
    if (this.isManaging) throw reenteredError();
    this.callbacks.slice = slice;
    try {
      return this.manage(this.time.present(), limit);
    } finally {
      this.callbacks.slice = undefined;
    }
  }

  /**
   * Blocks until a manage call has something to do. Returns false if `maxMs` passes first, or once closed.
   * `maxMs` is real time, since nothing can move a fake clock while its thread is blocked.
   */
  wait(maxMs: number): boolean {
    if (!(typeof maxMs === 'number' && maxMs >= 0)) throw badNumber('maxMs', maxMs, 'a number from 0 up');
    if (this.isManaging) throw reenteredError();
    const end = realNow() + maxMs;
    while (!this.noticeClosed()) {
      const timeMs = this.nextWorkTime();
      if (timeMs === NOW) {
        if (this.hasWork()) return true;
        continue;
      }
      const leftMs = end - realNow();
      if (leftMs <= 0) break;
      const { bell } = this.member;
      const lookMs = bell.announceSleep();
      if (lookMs !== NOW) bell.doorbell.block(Math.min(Math.min(timeMs, lookMs) - this.time.now(), leftMs));
    }
    return false;
  }

  /** Says whether the event loop makes the manage calls. */
  setStarted(isStarted: boolean): void {
    this.wasDriven ||= isStarted;
    this.isStarted = isStarted;
    this.time.isStale = isStarted && !this.isManaging;
  }

  /** When a manage call may next have something to do: NOW, a time on the clock, or Infinity. */
  nextWorkTime(): number {
    const { time } = this;
    const { bell } = this.member;
    this.wasDriven = true;
    DEV: this.callbacks.forbid();
    if (this.askSources() !== NOW && bell.isPacing()) bell.look(time.currentTick, this.agenda);
    if (this.askSources() !== NOW) bell.lookAndClear();
    DEV: this.callbacks.allow();
    if (this.askSources() === NOW) return NOW;
    for (const source of this.sources) source.beforeSleep?.();
    const tick = this.askSources();
    // The manager's state is read after the look, which may have cleared the bit that came with closing.
    if (!this.member.isOpen() || tick <= time.presentTick()) return NOW;
    return time.hasClock() ? time.scale.toMs(tick) : Infinity;
  }

  /** The earliest tick at which any source but one may have work. */
  nextWorkTickBeside(leftOut: WorkSource): number {
    let tick = Infinity;
    for (const source of this.sources) if (source !== leftOut) tick = Math.min(tick, source.nextWorkTick());
    return tick;
  }

  /** Whether a manage call has something to do. To find out, it may move time. */
  hasWork(): boolean {
    if (this.askSources() === NOW) return true;
    this.moveTo(this.time.present());
    if (this.askSources() === NOW) return true;
    if (!this.member.isOpen()) return false;
    DEV: this.callbacks.forbid();
    for (const source of this.sources) source.lookAhead?.();
    DEV: this.callbacks.allow();
    return this.askSources() <= this.time.currentTick;
  }

  /** Whether work is pending or may come from a peer, so that the thread should stay alive. */
  holdsThread(): boolean {
    const holds = (source: WorkSource): boolean =>
      source.holdsThread?.() ?? source.nextWorkTick() !== Infinity;
    return this.member.group.layout.workers > 1 || this.sources.some(holds);
  }

  underWay(): number {
    return this.sources.reduce((sum, source) => sum + (source.underWay?.() ?? 0), 0);
  }

  /** Returns whether the manager is closed. If another thread has closed it, this call tells the listeners on this thread. */
  noticeClosed(): boolean {
    if (this.member.isOpen()) return false;
    this.close();
    return true;
  }

  /** Serves the getter `closed`. A loop that ends on that makes no further manage call, so a promise job tells the listeners. */
  isClosed(): boolean {
    if (this.member.isStillOpen()) return false;
    if (!this.hasClosed) void Promise.resolve().then(() => this.close());
    return true;
  }

  /** The sources close last to first, since a later one may still have something for an earlier one to do. */
  close(): void {
    if (!this.hasClosed) {
      this.hasClosed = true;
      for (const source of [...this.sources].reverse()) source.close?.();
      this.member.leave();
      this.agenda.announceChange();
    }
    this.onClosed.emitLast();
  }

  /** The look comes after the clock was read, so it finds every request that was accepted before that time. */
  private moveTo(timeMs: number): void {
    DEV: assert(timeMs >= this.time.currentTime, 'time never goes back');
    this.time.moveTo(timeMs);
    DEV: this.callbacks.forbid();
    this.member.bell.look(this.time.currentTick, this.agenda);
    DEV: this.callbacks.allow();
  }

  private work(limit: number): number {
    // A new agenda expects work at once, so the first manage call always gets here.
    this.wasDriven = true;
    this.isManaging = true;
    this.time.isStale = false;
    try {
      const work = this.takeTurns(limit);
      const isLeft = this.askSources() <= Math.min(this.time.currentTick, this.callbacks.lastTick());
      // A limit may have been spent on the way to the work, and such a call is not idle.
      return work === 0 && isLeft && limit !== Infinity ? 1 : work;
    } finally {
      this.isManaging = false;
      this.time.isStale = this.isStarted;
      this.agenda.announceChange();
      this.noticeClosed();
    }
  }

  /** The first source serves requests. It gets a head start, so that `beginCall` sees the timers that those arm or cancel. */
  private takeTurns(limit: number): number {
    const { sources, firstTurn } = this;
    const hasHeadStart = firstTurn === 0 || limit === Infinity;
    DEV: this.callbacks.forbid();
    let work = hasHeadStart ? sources[0].work(limit) : 0;
    for (let i = 0; i < sources.length; i++) sources[i].beginCall?.(limit);
    DEV: this.callbacks.allow();
    for (let turn = 0; turn < sources.length; turn++) {
      const index = (firstTurn + turn) % sources.length;
      this.firstTurn = (index + 1) % sources.length;
      if (index !== 0 || !hasHeadStart) work += sources[index].work(limit - work);
      if (work === limit || !this.callbacks.mayCall()) return work;
    }
    this.firstTurn = 0;
    return work;
  }

  /** Returns the earliest tick at which any source may have work, and brings the agenda up to date. */
  private askSources(): number {
    const { sources } = this;
    let tick = Infinity;
    for (let i = 0; i < sources.length; i++) tick = Math.min(tick, sources[i].nextWorkTick());
    this.agenda.settleAt(tick);
    return tick;
  }
}

function checkLimit(limit: number): void {
  if (!(Number.isInteger(limit) && limit >= 1)) throw badNumber('limit', limit, 'an integer from 1 up');
}

function reenteredError(): TimerError {
  return new TimerError(
    'ERR_HTIMER_REENTERED',
    'a callback cannot call manage, manageTime, process or wait. Return, and the next call will do the work',
  );
}
