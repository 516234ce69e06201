// A source is where streams begin. It marks their events, tells each stream's owner of a hole, and follows the last
// event until a handler has had it.
//
// A stream is kept until the receipt for its last event has come, and gets another last event if the first was lost.
// Until a receipt is in its channel it counts as the flow's state, so a death that takes it leaves a hole.

import type { Listeners } from '../../util/containers/listeners.js';
import type { WaitingRoom } from '../admission/waiting-room.js';
import { hashOfFlow } from '../shared/flow.js';
import { FINISHED } from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import { type Gap, GapWatch } from './holes.js';
import * as marks from './marks.js';
import type { Streams } from './streams.js';

const MAX_FLOW_TRIES = 8;

export interface SourceOptions {
  readonly spec: QueueSpec;
  /** A promise that handlers forward a stream's events under its own flow only. */
  readonly keepsFlow: boolean;
  /** Whether the last event of a whole stream has the empty string for data, and not empty bytes. */
  readonly isText: boolean;
  /** Whether a stream's flow may get plain events before the stream's first event. */
  readonly hasEarlierEvents: boolean;
}

export interface StreamOwner {
  /** Is called when the stream has a hole. */
  abort(): void;
  onLastHandled(): void;
  /** The last event was lost, and the owner must send another. */
  onLastLost(): void;
}

export class Stream {
  private readonly firstEra = this.source.era();
  /** The mark of the stream's latest events. Before the first event, only the holes in its own flow count. */
  mark = marks.markOf(this.firstEra, marks.KEEPS_FLOW);
  hasEvents = false;
  /** The worker that has the stream's last event, until a handler has ended that event. */
  lastSentTo: number | undefined = undefined;
  /** The workers on which one of its events has failed. */
  cutOn: number[] | undefined = undefined;

  constructor(
    private readonly source: StreamSource,
    readonly flow: number,
    readonly owner: StreamOwner,
  ) {}

  /** Must be called before each event. A loss from before the first event counts only if it was in this flow. */
  begin(): void {
    if (this.hasEvents) return;
    const era = this.source.era();
    const hasPast = this.source.options.hasEarlierEvents && era > this.firstEra;
    this.mark = marks.markOf(era, this.source.flags | (hasPast ? marks.HAS_PAST : 0));
    this.hasEvents = true;
  }

  /** The mark for the last event of a stream that has ended in order. */
  wholeMark(): number {
    this.mark &= ~(marks.WHOLE | (this.source.options.isText ? marks.AS_TEXT : 0));
    return this.mark;
  }

  /** The last mark of a stream that was cut short. It tells of the holes so far, so only a later hole drops it. */
  abortedMark(): number {
    this.lastSentTo = undefined;
    this.mark = marks.markOf(this.source.era(), this.source.flags | marks.ABORTED);
    this.hasEvents = true;
    return this.mark;
  }

  /** Must be called right after the scheduler has taken the stream's last event. */
  noteLastTaken(): void {
    const { streams, options } = this.source;
    this.lastSentTo = streams.home.router.lastWorkerFor(options.spec, hashOfFlow(this.flow));
  }
}

export class StreamSource {
  readonly flags = marks.FIRST_STAGE | (this.options.keepsFlow ? marks.KEEPS_FLOW : 0);
  private readonly context = this.streams.context;
  private readonly gaps = new GapWatch(this.streams.holes);
  private readonly subscriptions: (() => void)[];
  private readonly byFlow = new Map<Flow, Stream>();
  /** The streams whose last events may have gone with a worker, and the marks of those events. */
  private readonly inDoubt = new Map<Stream, number>();
  private readonly quiet = this.streams.farewells.quiet;
  private readonly ranges = new Set<number>();
  private nextFlow = 0;

  constructor(
    readonly streams: Streams,
    private readonly room: WaitingRoom,
    onNews: Listeners,
    readonly options: SourceOptions,
  ) {
    this.subscriptions = [
      this.context.inbound.onPeerGone.subscribe(() => this.era()),
      onNews.subscribe(() => this.checkHoles()),
      streams.home.receipts.onReceipt.subscribe(this.onReceipt),
    ];
  }

  /** Gives a stream a flow that no other has. */
  open(owner: StreamOwner): Stream {
    let flow = this.takeFlow();
    // The stream's end would have to wait for the other events of a busy bucket.
    for (let tries = 1; tries < MAX_FLOW_TRIES && !this.quiet.isQuiet(flow); tries++) flow = this.takeFlow();
    const stream = new Stream(this, flow, owner);
    this.byFlow.set(flow, stream);
    return stream;
  }

  private takeFlow(): number {
    if (this.nextFlow % marks.RANGE === 0) {
      const { scheduler, member } = this.context;
      const range =
        this.streams.holes.takeFlowRange() * marks.turnsFor(scheduler.layout.workers) + member.worker;
      this.nextFlow = marks.FIRST_FLOW + range * marks.RANGE;
      this.ranges.add(this.nextFlow);
    }
    return this.nextFlow++;
  }

  forget({ flow, cutOn = [] }: Stream): void {
    this.byFlow.delete(flow);
    this.streams.farewells.begin(flow, cutOn);
  }

  /** Calls `action` once a flow has no event in flight, and every hole that those have left is known. */
  whenQuiet(flow: number, action: () => void): void {
    this.quiet.add(flow, () => {
      this.context.inbound.readMessages();
      this.era();
      action();
    });
  }

  /** A quick form of `era`. It finds every hole from beyond which an event may have come here. */
  checkHoles(): void {
    if (this.gaps.hasNewHole()) this.era();
  }

  /** Aborts the streams that have holes, and returns the era up to which it has checked. */
  era(): number {
    const gaps = this.gaps.look();
    // All streams are judged before any is cut, since cutting looks for holes again.
    const cut = gaps.length === 0 ? [] : [...this.byFlow.values()].filter((one) => this.judge(one, gaps));
    for (const { owner } of cut) owner.abort();
    return this.gaps.era;
  }

  close(): void {
    this.room.watchers.delete(this.settleDoubts);
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }

  /** A later stage may fail after the stream has been forgotten. */
  private onCut(origin: number, worker: number): void {
    const index = origin & (marks.RANGE - 1);
    for (const range of this.ranges) {
      if (marks.originOf(range + index) !== origin) continue;
      const stream = this.byFlow.get(range + index);
      if (stream === undefined) this.streams.farewells.begin(range + index, [worker]);
      else stream.cutOn = [...(stream.cutOn ?? []), worker];
      stream?.owner.abort();
    }
  }

  /** Returns whether a stream has a hole. */
  private judge(stream: Stream, gaps: readonly Gap[]): boolean {
    if (!stream.hasEvents && !this.options.hasEarlierEvents) return false;
    const cutting = gaps.filter((gap) => gap.cuts(stream.mark, hashOfFlow(stream.flow)));
    if (cutting.some(({ worker, hasChanged }) => hasChanged && worker === stream.lastSentTo)) {
      this.inDoubt.set(stream, stream.mark);
      this.room.watch(this.settleDoubts);
    }
    return cutting.length > 0;
  }

  /** A last event that is still in flight once its worker's receipts have been read is lost. */
  private readonly settleDoubts = (): boolean => {
    const doubts = [...this.inDoubt];
    this.inDoubt.clear();
    this.room.watchers.delete(this.settleDoubts);
    for (const [stream, mark] of doubts) {
      if (stream.lastSentTo !== undefined) this.context.inbound.catchUpWith(stream.lastSentTo);
      if (stream.lastSentTo !== undefined && stream.mark === mark) stream.owner.onLastLost();
    }
    return true;
  };

  private readonly onReceipt = (mark: number, flow: Flow, how: number): void => {
    if (mark === marks.CUT) this.onCut(flow as number, how);
    const stream = this.byFlow.get(flow);
    if (stream?.lastSentTo === undefined || stream.mark !== mark) return;
    stream.lastSentTo = undefined;
    if (how === FINISHED) stream.owner.onLastHandled();
    else stream.owner.onLastLost();
  };
}
