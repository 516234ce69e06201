// A worker's part in streams. It notes this worker's losses, and keeps from its handlers all that follows a hole. What
// has got past this worker came before the hole, so no other worker needs to drop anything.
//
// Every worker has this part, since any may be sent a stream. It rests until somebody opens a source.

import { copyOf } from '../../util/base/data.js';
import type { TimerData } from '../../util/base/types.js';
import { FORWARDED } from '../channels/records.js';
import type { Event, EventOwner } from '../dispatch/event.js';
import type { Home } from '../dispatch/home.js';
import { hashOfFlow } from '../shared/flow.js';
import { LOST } from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import { Farewells } from './farewells.js';
import { Holes } from './holes.js';
import * as marks from './marks.js';

export class Streams {
  readonly context = this.home.context;
  readonly holes = new Holes(this.context);
  readonly farewells = new Farewells(this.home);

  /** This must run before this manager's counters take the place of an earlier manager's. */
  constructor(readonly home: Home) {
    const { holes } = this;
    holes.takeOver(this.context.member.epoch);
    home.onLoss.subscribe((listFlows) => {
      const flows = holes.areWatched() ? listFlows() : [];
      if (flows.length > 0) holes.note(flows.map((flow) => holes.bucketOf(hashOfFlow(flow))));
    });
  }

  /** Becomes the owner of an event that came with a mark. Returns whether a full flow may drop the event. */
  adopt(event: Event, mark: number, forwardedFrom: number): boolean {
    const origin = marks.hasAny(mark, marks.FIRST_STAGE)
      ? marks.originOf(event.flow as number)
      : forwardedFrom;
    event.owner = new MarkedEvent(this, event, mark, origin);
    this.home.queues[event.spec.number].addGate(dropIfBeyondHole);
    return !marks.hasAny(mark, marks.FIRST_STAGE | marks.LAST);
  }
}

function dropIfBeyondHole(event: Event): boolean {
  if (!(event.owner instanceof MarkedEvent) || event.owner.mayBegin(event)) return false;
  event.owner.end(event, LOST);
  return true;
}

/** The owner of one event of a stream. */
class MarkedEvent implements EventOwner {
  /** What a last event that is WHOLE gets for data if it meets a hole. */
  private readonly abortData: TimerData;

  constructor(
    private readonly streams: Streams,
    event: Event,
    private readonly mark: number,
    private readonly origin: number,
  ) {
    this.abortData = event.data;
    if (this.has(marks.WHOLE)) event.data = this.has(marks.AS_TEXT) ? '' : new Uint8Array(0);
  }

  /** Is asked when the event's turn has come. At the first stage, the source replaces a last event that is dropped. */
  mayBegin(event: Event): boolean {
    if (!this.isBeyondHole(event)) return true;
    if (!this.has(marks.WHOLE) || this.has(marks.FIRST_STAGE)) return false;
    event.data = this.abortData;
    event.owner = this.streams.home;
    return true;
  }

  /**
   * An empty forward of a last event is a last event too. The handler of an aborted last event knows of the hole, so
   * nothing that it forwards is held back.
   */
  forward(from: Event, spec: QueueSpec, hash: number, flow: Flow, data: TimerData): void {
    const { home } = this.streams;
    const isLast = this.has(marks.WHOLE) && typeof data !== 'number' && data.length === 0;
    const inherited = this.has(marks.KEEPS_FLOW) ? ~this.mark & (marks.KEEPS_FLOW | marks.HAS_PAST) : 0;
    const flags = inherited | (isLast ? marks.WHOLE : 0) | (isLast && data === '' ? marks.AS_TEXT : 0);
    const tagNow = (): number | undefined => {
      if (this.has(marks.ABORTED)) return FORWARDED;
      // Only an ordered flow can lose an event after a later one has begun.
      if (from.place !== undefined && this.isBeyondHole(from)) return isLast ? FORWARDED : undefined;
      return marks.markOf(marks.eraIn(this.mark), flags);
    };
    const tag = tagNow();
    if (tag === undefined) return;
    home.router.forward(
      tag,
      from,
      spec,
      hash,
      flow,
      isLast ? copyOf(this.abortData) : data,
      this.origin,
      tagNow,
    );
  }

  fail({ flow }: Event): void {
    const { context, home, farewells } = this.streams;
    if (this.has(marks.ABORTED) || farewells.cut.has(this.origin)) return;
    farewells.cut.set(this.origin, flow);
    home.receipts.send(this.source(), marks.CUT, this.origin, context.member.worker);
  }

  end(event: Event, how: number): void {
    const { context, home } = this.streams;
    if (this.has(marks.LAST) && this.has(marks.FIRST_STAGE)) {
      // A receipt that waits for room would die with this worker, so until then a death leaves a hole here.
      context.counters.countState(event.flow, 1);
      const onWritten = () => context.counters.countState(event.flow, -1);
      home.receipts.send(this.source(), this.mark, event.flow, how, onWritten);
    }
    home.end(event, how);
  }

  private source(): number {
    return marks.sourceOf(this.origin, this.streams.context.scheduler.layout.workers);
  }

  private has(flags: number): boolean {
    return marks.hasAny(this.mark, flags);
  }

  private isBeyondHole({ hash }: Event): boolean {
    const { cut } = this.streams.farewells;
    const isCut = cut.size > 0 && !this.has(marks.ABORTED) && cut.has(this.origin);
    return isCut || this.streams.holes.cutsHere(this.mark, hash);
  }
}
