// The deadlines of the handlers under way. Those of one kind have the same span, so a list keeps them in order,
// and they take none of the manager's timers.
//
// A stall, such as a stop of the whole process, does not count against a handler. While any is under way, the
// manager is asked to look in several times in each span. A look that comes late has found a stall, and puts all
// deadlines off by its length. Each look still counts for something, so a manager that is always late gets there too.

import type { Context } from '../../core/manager/internals.js';
import { type Linked, List } from '../../util/containers/list.js';

const LOOKS_PER_SPAN = 8;
/** A look that is no later than this has found no stall, and none is planned for sooner. */
const SLACK_MS = 10;

export interface HandlerTimeout<Run> extends Linked<HandlerTimeout<Run>> {
  readonly run: Run;
  readonly kind: number;
  /** The deadline if nothing stalls. */
  readonly tick: number;
  /** The length of the stalls that came before the handler. */
  readonly earlierStalls: number;
}

export class Timeouts<Run> {
  private readonly lists = this.spans.map(() => new List<HandlerTimeout<Run>>());
  /** The ticks between two looks, for each kind. A manual or fake clock has no stalls, so needs no looks. */
  private readonly steps: readonly number[];
  private readonly slack: number;
  private count = 0;
  /** The length of all stalls so far, in ticks. */
  private stalls = 0;
  private lastLook = 0;
  private nextLook = Infinity;
  private wasLate = false;

  /** `spans` has the timeout of each kind of handler, in milliseconds. */
  constructor(
    private readonly context: Context,
    private readonly spans: readonly number[],
  ) {
    const { clock, fakes, scale } = context.member.group;
    this.slack = clock !== undefined && fakes === undefined ? Math.ceil(SLACK_MS / scale.tickMs) : Infinity;
    // A deadline is rounded up, so a span may be one tick longer.
    this.steps = spans.map((timeoutMs) =>
      Math.max(Math.ceil((timeoutMs / scale.tickMs + 1) / LOOKS_PER_SPAN), this.slack),
    );
  }

  /** Returns undefined if that kind has no timeout. */
  add(run: Run, kind: number): HandlerTimeout<Run> | undefined {
    const timeoutMs = this.spans[kind];
    if (timeoutMs === Infinity) return undefined;
    const { time } = this.context;
    const nowMs = time.present();
    const now = time.scale.floor(nowMs);
    if (this.count++ === 0) {
      this.lastLook = now;
      this.nextLook = Infinity;
      this.wasLate = false;
    }
    const tick = time.scale.ceilOfSum(nowMs, timeoutMs);
    // This includes the stall that the next look is about to find.
    const earlierStalls = this.stalls + Math.max(now - this.nextLook, 0);
    const timeout = { run, kind, tick, earlierStalls, previous: undefined, next: undefined };
    this.nextLook = Math.min(this.nextLook, now + this.steps[kind]);
    this.lists[kind].push(timeout);
    return timeout;
  }

  remove(timeout: HandlerTimeout<Run>): void {
    this.lists[timeout.kind].remove(timeout);
    // Once the last timeout is gone, a driver may let the thread end.
    if (--this.count === 0) this.context.agenda.announceChange();
  }

  /** The tick at which `overdueAt` must next be asked. */
  nextTick(): number {
    return this.count === 0 ? Infinity : Math.min(this.nextLook, this.deadlineOf(this.earliest()));
  }

  /** The handler that is to be given up next, if its time has run out. */
  overdueAt(tick: number): HandlerTimeout<Run> | undefined {
    const due = this.nextTick();
    if (due > tick) return undefined;
    if (tick > this.lastLook) this.look(tick, Math.max(due, this.lastLook));
    const earliest = this.earliest();
    return this.deadlineOf(earliest) <= tick ? earliest : undefined;
  }

  private look(tick: number, due: number): void {
    const { time } = this.context;
    // Lateness is measured by the clock, since a `manageTime` that runs ahead of the clock is no stall.
    const lateness = Math.min(tick, time.scale.floor(time.now())) - due;
    const isLate = lateness > this.slack;
    // The stall may have begun at any time since the last look.
    if (isLate) this.stalls += lateness + (this.wasLate ? 0 : Math.min(lateness, due - this.lastLook));
    this.wasLate = isLate;
    this.lastLook = tick;
    this.nextLook = tick + Math.min(...this.steps.filter((_, i) => this.lists[i].first !== undefined));
  }

  private deadlineOf({ tick, earlierStalls }: HandlerTimeout<Run>): number {
    return tick + Math.max(this.stalls - earlierStalls, 0);
  }

  /** The timeout with the earliest deadline. At least one handler with a timeout must be under way. */
  private earliest(): HandlerTimeout<Run> {
    let earliest: HandlerTimeout<Run> | undefined;
    for (const { first } of this.lists) {
      if (first === undefined) continue;
      if (earliest === undefined || this.deadlineOf(first) < this.deadlineOf(earliest)) earliest = first;
    }
    return earliest as HandlerTimeout<Run>;
  }
}
