// Where pending timeouts wait. The manager's wheel puts them in order, and most of a busy thread's never enter it.
//
// The first few timeouts of a tick each get a timer in the wheel. Later ones join a batch, which has one timer for
// all, so making a timeout is a store, and so is clearing it. A batch has one deadline, so the wheel's order holds.

import { hiddenManager } from '../../core/manager/hidden.js';
import { type Context, type Internals, internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { IS_NODE } from '../../util/runtime/runtime.js';
import { type Fakes, presentFakes, realNow } from '../../util/time/fakes.js';
import { Backlog } from './backlog.js';
import { Batch, MAX_MEMBERS, NO_SLOT, type Scheduled } from './batch.js';
import { sharedScope, withOwnContext } from './context.js';

/** A batch costs the memory of several timers, so a tick gets one only after this many timeouts. */
const SINGLES_PER_TICK = 16;
/** A closed batch is compacted when it has this many places for each member. */
const MAX_PLACES_PER_MEMBER = 4;
/** As in the manager, a time counts to the nearest nanosecond, so a fake clock's rounding errors cost no tick. */
const HALF_NS_IN_MS = 0.000_000_5;
const RECENT_BITS = 6;
/** Spreads ticks that are a round number apart. */
const GOLDEN_RATIO = 0x9e37_79b1;

const isSparse = (batch: Batch): boolean => batch.size * MAX_PLACES_PER_MEMBER <= batch.end;

/** A tick for which a timeout was made lately. */
class Recent {
  tick = -1;
  singles = 0;
  batch: Batch | undefined = undefined;
}

export class Timetable {
  private readonly manager: TimerManager;
  private readonly internals: Internals;
  private readonly time: Context['time'];
  /** Without one there are no batches, and the manager runs each timeout. */
  private readonly backlog: Backlog | undefined;
  /** By a hash of the tick. A tick takes the place of any other. */
  private readonly recent = Array.from({ length: 1 << RECENT_BITS }, () => new Recent());
  /** The one that was used last. */
  private latest = this.recent[0];
  private holds = 0;
  /** How long before the clock is read a delay has begun. For the first timeout, that is the time which it took to make the manager. */
  private leadMs = HALF_NS_IN_MS;

  /** On real time with no `runJobs`, each timeout gets a turn of the event loop to itself. */
  constructor(fakes: Fakes | undefined, runJobs: (() => void) | undefined) {
    const begunMs = realNow();
    const takesTurns = fakes === undefined && runJobs === undefined;
    this.manager = hiddenManager(fakes, sharedScope, takesTurns ? () => false : undefined);
    this.internals = internalsOf(this.manager);
    this.time = this.internals.context.time;
    this.backlog = runJobs && new Backlog(runJobs, this.internals.context);
    if (fakes === undefined) this.leadMs = realNow() - begunMs;
  }

  /** Keeps the thread alive, until the matching `release`. */
  hold(): void {
    if (this.holds++ > 0) return;
    this.manager.ref();
    this.backlog?.setRef(true);
  }

  release(): void {
    if (--this.holds > 0) return;
    this.manager.unref();
    this.backlog?.setRef(false);
  }

  /** A tick is a millisecond, and a delay is a whole number of them. */
  tickAfter(delayMs: number): number {
    return Math.ceil(this.time.now() - this.leadMs) + delayMs;
  }

  add(member: Scheduled, tick: number): void {
    const { batch } = this.latest;
    if (batch !== undefined && batch.tick === tick && batch.end < MAX_MEMBERS) batch.add(member);
    else this.addElsewhere(member, tick);
  }

  /** One that is moved is likely to be moved again, which is cheapest with a timer of its own. */
  move(member: Scheduled, tick: number): void {
    const { place } = member;
    if (typeof place === 'number') {
      this.internals.slots.move(place, tick);
    } else if (place.tick !== tick) {
      const slot = this.internals.slots.addAt(tick, this.onSingleDue, member);
      this.remove(member);
      member.place = slot;
    }
  }

  remove(member: Scheduled): void {
    const { place } = member;
    if (typeof place === 'number') {
      this.internals.slots.cancel(place);
      member.place = NO_SLOT;
    } else {
      place.remove(member);
      if (isSparse(place) && !place.isOpen) this.shrink(place);
    }
  }

  private addElsewhere(member: Scheduled, tick: number): void {
    const recent = this.recent[Math.imul(tick, GOLDEN_RATIO) >>> (32 - RECENT_BITS)];
    const { batch } = recent;
    this.latest = recent;
    if (batch !== undefined && batch.tick === tick && batch.end < MAX_MEMBERS) batch.add(member);
    else this.addAnew(member, tick, recent);
  }

  private addAnew(member: Scheduled, tick: number, recent: Recent): void {
    const { batch: last } = recent;
    this.leadMs = HALF_NS_IN_MS;
    if (last !== undefined) this.close(last);
    recent.batch = undefined;
    if (recent.tick !== tick) {
      recent.tick = tick;
      recent.singles = 0;
    }
    if (recent.singles < SINGLES_PER_TICK || this.backlog === undefined) {
      member.place = this.internals.slots.addAt(Math.max(tick, 0), this.onSingleDue, member);
      recent.singles++;
      return;
    }
    const batch = new Batch(tick, last === undefined ? SINGLES_PER_TICK : MAX_MEMBERS);
    batch.slot = this.internals.slots.addAt(tick, this.onBatchDue, batch);
    batch.isOpen = true;
    batch.add(member);
    recent.batch = batch;
  }

  private close(batch: Batch): void {
    batch.isOpen = false;
    if (batch.end < MAX_MEMBERS || isSparse(batch)) this.shrink(batch);
  }

  /** A batch that is due is about to go anyway. */
  private shrink(batch: Batch): void {
    if (batch.slot === NO_SLOT) return;
    if (batch.size === 0) {
      this.internals.slots.cancel(batch.slot);
    } else if (batch.size === 1) {
      const member = batch.take();
      member.place = batch.slot;
      this.internals.slots.redirect(batch.slot, this.onSingleDue, member);
    } else {
      batch.compact();
    }
  }

  private readonly onSingleDue = withOwnContext((member: Scheduled): void => {
    const tick = this.internals.slots.deadline(member.place as number);
    member.place = NO_SLOT;
    if (this.backlog === undefined) member.run();
    else this.backlog.addOne(member, tick);
  });

  private readonly onBatchDue = withOwnContext((batch: Batch): void => {
    batch.slot = NO_SLOT;
    this.backlog?.add(batch);
  });
}

const fakesAtLoad = presentFakes();

/**
 * Node runs ticks and promise jobs after each timer, and `process._tickCallback` is its way to do so. On other
 * runtimes, and where that would warn, each timer gets a turn of the event loop to itself instead.
 */
function jobRunner(): (() => void) | undefined {
  const { _tickCallback: runJobs } = (globalThis.process ?? {}) as { _tickCallback?: () => void };
  return IS_NODE && runJobs?.name !== 'deprecated' ? runJobs : undefined;
}

/** Each timetable is made, with its manager, when its first timeout is. */
const timetables: { real?: Timetable; fake?: Timetable } = {};

/** If the module was loaded under fakes, new timeouts follow those until they are removed. */
export const isUnderFakes = (): boolean =>
  fakesAtLoad !== undefined &&
  globalThis.performance === fakesAtLoad.performance &&
  presentFakes() !== undefined;

export const timetableOf = (isFake: boolean): Timetable =>
  (isFake ? timetables.fake : timetables.real) ?? makeTimetable(isFake);

function makeTimetable(isFake: boolean): Timetable {
  const timetable = isFake ? new Timetable(fakesAtLoad, undefined) : new Timetable(undefined, jobRunner());
  timetables[isFake ? 'fake' : 'real'] = timetable;
  return timetable;
}
