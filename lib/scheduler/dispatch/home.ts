// The events that one worker holds, from their arrival to their end, and all that a handler can do with one.

import type { Internals } from '../../core/manager/internals.js';
import { assert } from '../../util/base/assert.js';
import { checkData, copyOf } from '../../util/base/data.js';
import type { TimerData } from '../../util/base/types.js';
import { NOW } from '../../util/base/work.js';
import { Listeners } from '../../util/containers/listeners.js';
import type { Outbound } from '../channels/outbound.js';
import type { EventReceiver } from '../channels/reader.js';
import { FORWARDED, PLAIN } from '../channels/records.js';
import type { EventContext } from '../shared/context.js';
import type { OwnCounters } from '../shared/counters.js';
import { hashOfFlow } from '../shared/flow.js';
import * as at from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow, HeldEvent, StoppedFlow } from '../shared/types.js';
import { Backlogs } from './backlogs.js';
import { Event, type EventHome, OVER, WAITING } from './event.js';
import type { Failures } from './failures.js';
import { Fifo } from './fifo.js';
import type { FlowRecord } from './flow-record.js';
import { type Expiries, FlowTimers } from './flow-timers.js';
import { KeptFlowTimers } from './kept-flow-timers.js';
import { LocalQueue } from './local-queue.js';
import { Router } from './router.js';

/** Is told of an event whose tag is not a plain one. Returns whether a full flow may drop it. */
type ApplyTag = (event: Event, tag: number, producer: number) => boolean;

export class Home implements EventHome, EventReceiver, Expiries {
  /** By their numbers. */
  readonly queues: readonly LocalQueue[];
  readonly router: Router;
  readonly timers: FlowTimers;
  /** Events or state are about to be lost. The argument lists their flows. */
  readonly onLoss = new Listeners<[listFlows: () => Flow[]]>();
  /** How many of its own events have come and not ended, wherever they run. */
  held = 0;
  /** The number of the open port, or of the next one. */
  private port = 1;
  private readonly context: EventContext;
  private readonly counters: OwnCounters;
  private readonly outbound: Outbound;
  private readonly failures: Failures;
  private readonly applyTag: ApplyTag;
  /** By the queue's number, if any queue drops forwards. */
  private readonly backlogs: readonly (Backlogs | undefined)[] | undefined;
  /** Events that were made on this worker. They become ready at its next turn, so that every turn ends. */
  private readonly arrivals = new Fifo<Event>();
  /** Expiries. They become ready last, so that an event which has come in time can still move their timers. */
  private readonly expiries = new Fifo<Event>();

  constructor(
    context: EventContext,
    internals: Internals,
    outbound: Outbound,
    failures: Failures,
    applyTag: ApplyTag,
  ) {
    const { queues, maxFlowEvents, identity } = context.scheduler;
    const backlogs = queues.map(({ whenFull }) =>
      whenFull === 'drop' ? new Backlogs(maxFlowEvents) : undefined,
    );
    this.queues = queues.map((spec) => new LocalQueue(spec, context.counters));
    this.router = new Router(context, outbound, () => this.busy());
    this.context = context;
    this.counters = context.counters;
    this.outbound = outbound;
    this.failures = failures;
    this.applyTag = applyTag;
    const { keptEntries } = internals;
    this.timers = keptEntries
      ? new KeptFlowTimers(internals, this, keptEntries, identity)
      : new FlowTimers(internals, this);
    this.backlogs = backlogs.some(Boolean) ? backlogs : undefined;
  }

  /** Events that wait behind others of their flows are no load on this worker, since they may wait for ever. */
  busy(): number {
    let busy = this.held;
    for (const queue of this.queues) busy -= queue.blocked;
    return Math.max(busy, 0);
  }

  /** An event has come from a channel, at the start of a turn. */
  receive(number: number, hash: number, flow: Flow, data: TimerData, tag: number, producer: number): void {
    const queue = this.queues[number];
    const event = new Event(this, queue.spec, hash, flow, data);
    if (this.accept(event, tag, producer)) queue.ready.push(event);
  }

  /** An event was made on this worker, and has been counted. */
  arrive(spec: QueueSpec, hash: number, flow: Flow, data: TimerData, tag: number): void {
    const event = new Event(this, spec, hash, flow, copyOf(data));
    if (this.accept(event, tag, this.context.member.worker)) this.arrivals.push(event);
    this.context.agenda.expectWorkAt(NOW);
  }

  addExpiry({ spec, flow }: FlowRecord<Event>, name: string, data: TimerData): Event {
    const event = new Event(this, spec, hashOfFlow(flow), flow, data);
    event.timer = name;
    this.counters.create(spec.number, event.hash);
    this.accept(event, PLAIN, this.context.member.worker);
    this.expiries.push(event);
    this.context.agenda.expectWorkAt(NOW);
    return event;
  }

  /** An event that waits stays in its list, and is dropped when it comes up. */
  withdraw(event: Event): void {
    if (event.phase !== WAITING) return;
    this.stopWaiting(event);
    event.phase = OVER;
    this.held--;
    this.counters.withdraw(event.spec.number, event.hash);
  }

  recordIn(queue: number, flow: Flow): FlowRecord<Event> {
    return this.queues[queue].flows.get(flow) ?? this.queues[queue].addRecord(flow);
  }

  hasArrivals(): boolean {
    return this.arrivals.length + this.expiries.length > 0;
  }

  makeArrivalsReady(): void {
    while (this.hasArrivals()) {
      const event = (this.arrivals.length > 0 ? this.arrivals : this.expiries).shift();
      this.queues[event.spec.number].ready.push(event);
    }
  }

  /** An event's handler is about to be called here. */
  begin(event: Event): void {
    event.phase = this.port;
    if (this.backlogs !== undefined && !event.isBorrowed) this.stopWaiting(event);
    if (event.timer !== undefined && this.queues[event.spec.number].endsTimers) this.timers.deliver(event);
  }

  end(event: Event, how: number): void {
    DEV: assert(event.phase !== OVER && !event.isBorrowed, 'an event ends once, and at its home');
    if (event.phase !== this.port || event.record !== undefined) this.leaveFlow(event);
    event.phase = OVER;
    this.held--;
    this.counters.settle(how, event.spec.number, event.hash);
  }

  /** Comes before the port's flows lose their state and timers, and before these events are lost. */
  noteEndOfPort(events: readonly Event[]): void {
    this.onLoss.emit(() =>
      [...events, ...this.allRecords().filter((record) => record.hasContents())].map(({ flow }) => flow),
    );
  }

  checkOpen(): void {
    this.context.member.checkOpen();
  }

  recordOf(event: Event): FlowRecord<Event> {
    return event.record ?? this.queues[event.spec.number].recordOf(event);
  }

  checkAndForward(from: Event, queue: string, flow: Flow, data: TimerData): void {
    const spec = this.router.specOf(queue);
    const hash = flow === from.flow ? from.hash : hashOfFlow(flow);
    checkData(data, this.context.scheduler.maxDataBytes, 'scheduler');
    from.owner.forward(from, spec, hash, flow, data);
    // The handler may go on for long, or await what this event brings about.
    this.outbound.publish();
  }

  forward(from: Event, spec: QueueSpec, hash: number, flow: Flow, data: TimerData): void {
    this.forwardAs(FORWARDED, from, spec, hash, flow, data, undefined);
  }

  /** If the forward has to wait for earlier events, `retag` then gives its tag, or undefined to drop it. */
  forwardAs(
    tag: number,
    from: Event,
    spec: QueueSpec,
    hash: number,
    flow: Flow,
    data: TimerData,
    retag: (() => number | undefined) | undefined,
  ): void {
    const { place } = from;
    if (place?.previous === undefined) {
      this.counters.create(spec.number, hash);
      this.pass(spec, hash, flow, data, tag);
      return;
    }
    // While it waits, it counts towards the flow that holds it up.
    this.counters.create(spec.number, from.hash);
    place.held ??= [];
    place.held.push(this.release.bind(this, from.hash, spec, hash, flow, copyOf(data), retag));
  }

  setTimer(event: Event, name: string, delayMs: number, data: TimerData): void {
    checkData(data, this.context.scheduler.maxDataBytes, 'scheduler');
    this.timers.set(this.recordOf(event), name, delayMs, data);
  }

  clearTimer(record: FlowRecord<Event>, name: string): void {
    this.timers.clear(record, name);
  }

  /** Makes an event that is never refused. */
  post(spec: QueueSpec, flow: Flow, data: TimerData): void {
    const hash = hashOfFlow(flow);
    this.counters.create(spec.number, hash);
    this.pass(spec, hash, flow, data, FORWARDED);
    this.outbound.publish();
  }

  controllerOf(event: Event): AbortController {
    return this.failures.controllerOf(event);
  }

  /** The flows that have state or timers. */
  listFlows(): StoppedFlow[] {
    return this.allRecords()
      .map((record) => ({
        queue: record.spec.name,
        flow: record.flow,
        state: record.state,
        timers: this.timers.list(record),
      }))
      .filter(({ state, timers }) => state !== undefined || timers.length > 0);
  }

  /** For a port that closes: drops all state and timers, and gives up the events that have not begun. */
  clear(): HeldEvent[] {
    this.port++;
    this.makeArrivalsReady();
    const waiting = this.queues.flatMap((queue) => queue.takeWaiting());
    this.noteEndOfPort(waiting.filter(({ phase }) => phase !== OVER));
    for (const queue of this.queues) {
      for (const record of queue.flows.values()) {
        // A handler that is under way keeps its state to its end.
        if ((record.holder?.phase ?? WAITING) > WAITING) this.timers.clearAll(record);
        else this.wipe(record);
        queue.forgetIfUnused(record);
      }
    }
    const held: HeldEvent[] = [];
    for (const event of waiting) {
      if (event.phase === OVER) {
        this.queues[event.spec.number].leave(event);
      } else {
        held.push({ queue: event.queue, flow: event.flow, data: event.data });
        event.owner.end(event, at.LOST);
      }
    }
    return held;
  }

  /** Returns false if the event is dropped. */
  private accept(event: Event, tag: number, producer: number): boolean {
    const mayDrop = tag !== PLAIN && (tag === FORWARDED || this.applyTag(event, tag, producer));
    if (this.backlogs !== undefined && this.dropIfFull(event, mayDrop)) return false;
    this.held++;
    return true;
  }

  private dropIfFull(event: Event, mayDrop: boolean): boolean {
    if (this.backlogs?.[event.spec.number]?.add(event.flow, mayDrop) !== false) return false;
    this.failures.noteDrop(event);
    return true;
  }

  private allRecords(): FlowRecord<Event>[] {
    return this.queues.flatMap(({ flows }) => [...flows.values()]);
  }

  private stopWaiting({ spec, flow }: Event): void {
    this.backlogs?.[spec.number]?.remove(flow);
  }

  private leaveFlow(event: Event): void {
    const { phase, record } = event;
    if (phase === WAITING) {
      this.stopWaiting(event);
    } else if (phase !== this.port && record?.hasContents()) {
      // What a handler of an earlier port has left behind goes with it.
      this.onLoss.emit(() => [record.flow]);
      this.wipe(record);
    }
    this.queues[event.spec.number].leave(event);
  }

  private wipe(record: FlowRecord<Event>): void {
    record.state = undefined;
    this.timers.clearAll(record);
  }

  /** For a forward that has been counted. It is never refused. */
  private pass(spec: QueueSpec, hash: number, flow: Flow, data: TimerData, tag: number): void {
    const worker = this.router.workerFor(spec, hash);
    if (worker === this.context.member.worker) this.arrive(spec, hash, flow, data, tag);
    else this.outbound.forward(worker, spec.number, hash, flow, data, tag);
  }

  private release(
    fromHash: number,
    spec: QueueSpec,
    hash: number,
    flow: Flow,
    data: TimerData,
    retag: (() => number | undefined) | undefined,
  ): void {
    const tag = retag === undefined ? FORWARDED : retag();
    this.counters.reassign(fromHash, hash);
    if (tag === undefined) this.counters.settle(at.LOST, spec.number, hash);
    else this.pass(spec, hash, flow, data, tag);
  }
}
