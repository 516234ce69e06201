// Has the workers forget a stream that has closed, once its flow has no event and no timer at any stage.
//
// The source's worker waits until no event is in flight, and asks the flow's pinned homes whether they have timers. It asks
// again, ever more seldom, until none has. It then waits for what the last timers have forwarded, and says that the stream is OVER.

import { type Alarm, setRealAlarm } from '../../util/time/host.js';
import { pauseAfter } from '../../util/time/waiting.js';
import type { Home } from '../dispatch/home.js';
import type { EventContext } from '../shared/context.js';
import { hashOfFlow, homeOf } from '../shared/flow.js';
import { NONE } from '../shared/status.js';
import type { Flow } from '../shared/types.js';
import { ANY_TIMERS, HAS_NO_TIMERS, OVER, originOf } from './marks.js';

const FIRST_PAUSE_MS = 10;
const MAX_PAUSE_MS = 30_000;
const MAX_LOOK_MS = 250;

interface Farewell {
  readonly workers: Set<number>;
  /** Those that have yet to say that they have no timers. */
  unsure: Set<number>;
  rounds: number;
}

export class Farewells {
  private readonly context = this.home.context;
  readonly quiet = new QuietWatch(this.context);
  /** The origins of the streams that have had an event fail here, each with that event's flow. */
  readonly cut = new Map<number, Flow>();
  private readonly byFlow = new Map<Flow, Farewell>();

  constructor(private readonly home: Home) {
    home.receipts.onReceipt.subscribe(this.hear);
  }

  /** `others` are told too, beside the pinned homes. */
  begin(flow: number, others: readonly number[]): void {
    const pinned = this.context.scheduler.queues.filter(({ schedule }) => schedule === 'pinned');
    const workers = new Set([...others, ...pinned.map(({ workers }) => homeOf(workers, hashOfFlow(flow)))]);
    const known = this.byFlow.get(flow);
    for (const worker of others) known?.workers.add(worker);
    if (known !== undefined) return;
    const farewell = { workers, unsure: workers, rounds: 0 };
    this.byFlow.set(flow, farewell);
    this.quiet.add(flow, () => this.ask(flow, farewell));
  }

  /** A worker that is gone does not answer, and the next round leaves it out. */
  private ask(flow: number, farewell: Farewell): void {
    const { member, status } = this.context;
    if (this.byFlow.get(flow) !== farewell || !member.isOpen()) return;
    farewell.unsure = new Set([...farewell.workers].filter((worker) => status.epochOf(worker) > NONE));
    farewell.unsure.add(member.worker);
    this.tell([...farewell.unsure], ANY_TIMERS, flow);
    const pauseMs = pauseAfter(++farewell.rounds, FIRST_PAUSE_MS, MAX_PAUSE_MS);
    setRealAlarm(() => this.ask(flow, farewell), pauseMs, false);
  }

  private tell(workers: readonly number[], tag: number, flow: Flow): void {
    const { status, member, outbound } = this.context;
    for (const worker of workers)
      if (status.epochOf(worker) > NONE) this.home.receipts.send(worker, tag, flow, member.worker);
    outbound.publish();
  }

  private hasTimers(flow: Flow): boolean {
    return this.home.queues.some(({ flows }) => flows.get(flow)?.hasTimers());
  }

  /** A stream's state goes, as soon as its flow has no timer left. */
  private forget(flow: Flow): void {
    const origin = originOf(flow as number);
    const failed = this.cut.get(origin);
    // The flow of the failure may be another, in which more of the stream's events still wait.
    if (failed !== undefined) this.quiet.add(failed, () => this.cut.delete(origin));
    for (const queue of this.home.queues) {
      const record = queue.flows.get(flow);
      if (record === undefined) continue;
      record.isStreamOver = true;
      queue.forgetIfUnused(record);
    }
  }

  private readonly hear = (tag: number, flow: Flow, sender: number): void => {
    const farewell = this.byFlow.get(flow);
    if (tag === OVER) this.forget(flow);
    if (tag === ANY_TIMERS && !this.hasTimers(flow)) this.tell([sender], HAS_NO_TIMERS, flow);
    if (tag !== HAS_NO_TIMERS || !farewell?.unsure.delete(sender) || farewell.unsure.size > 0) return;
    this.byFlow.delete(flow);
    this.quiet.add(flow, () => this.tell([...farewell.workers], OVER, flow));
  };
}

interface QuietWait {
  readonly flow: Flow;
  readonly action: () => void;
  wasQuiet: boolean;
}

/**
 * Waits until a flow has no event in flight, at any stage. Flows share their counts in buckets, so it may wait longer.
 * The workers' counts are read one after another, and may then add up to 0 by chance. So two looks in a row must agree.
 */
class QuietWatch {
  private readonly waits = new Set<QuietWait>();
  private alarm: Alarm | undefined = undefined;
  private pauseMs = 1;

  constructor(private readonly context: EventContext) {}

  isQuiet(flow: Flow): boolean {
    const { totals, scheduler } = this.context;
    return totals.inFlightOf(hashOfFlow(flow) >>> scheduler.layout.bucketShift) <= 0;
  }

  add(flow: Flow, action: () => void): void {
    this.waits.add({ flow, action, wasQuiet: false });
    if (this.alarm === undefined || this.pauseMs > 1) this.lookAfter(1);
  }

  private lookAfter(pauseMs: number): void {
    this.alarm?.cancel();
    this.alarm = setRealAlarm(this.look, pauseMs, false);
    this.pauseMs = pauseMs;
  }

  private readonly look = (): void => {
    const { member } = this.context;
    let isSoon = false;
    this.alarm = undefined;
    if (!member.isOpen()) this.waits.clear();
    for (const wait of this.waits) {
      const isQuiet = this.isQuiet(wait.flow);
      if (isQuiet && wait.wasQuiet && this.waits.delete(wait)) wait.action();
      wait.wasQuiet = isQuiet;
      isSoon ||= isQuiet;
    }
    if (this.waits.size > 0) this.lookAfter(isSoon ? 1 : Math.min(2 * this.pauseMs, MAX_LOOK_MS));
  };
}
