// The events that one worker holds, from their arrival to their end.

import { assert } from '../../util/base/assert.js';
import { copyOf } from '../../util/base/data.js';
import type { TimerData } from '../../util/base/types.js';
import { NOW } from '../../util/base/work.js';
import { Listeners } from '../../util/containers/listeners.js';
import type { ChannelContext } from '../channels/context.js';
import type { EventReceiver } from '../channels/reader.js';
import { FORWARDED, PLAIN } from '../channels/records.js';
import { hashOfFlow } from '../shared/flow.js';
import * as at from '../shared/layout.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow, HeldEvent, StoppedFlow } from '../shared/types.js';
import { Event, type EventHome, OVER, WAITING } from './event.js';
import { Failures } from './failures.js';
import { Fifo } from './fifo.js';
import type { FlowRecord } from './flow-record.js';
import { FlowTimers } from './flow-timers.js';
import { LocalQueue } from './local-queue.js';
import { Receipts } from './receipts.js';
import { Router } from './router.js';

/** Acts on the tag of an event that is not plain. Returns whether a full flow may drop the event. */
type ApplyTag = (event: Event, tag: number, from: number) => boolean;

export class Home implements EventHome, EventReceiver {
  /** The queues, by their numbers. */
  readonly queues = this.context.scheduler.queues.map((spec) => new LocalQueue(this.context, spec));
  readonly router: Router = new Router(this);
  readonly receipts = new Receipts(this.context);
  readonly failures = new Failures(this.context);
  readonly timers: FlowTimers = new FlowTimers(this.context, this);
  /** Emits when events or state are about to be lost. The argument lists their flows. */
  readonly onLoss = new Listeners<[listFlows: () => Flow[]]>();
  /** How many of this worker's own events have come and not ended, wherever they run. */
  held = 0;
  /** The number of the open port, or of the next port while none is open. */
  private port = 1;
  private readonly counters = this.context.counters;
  /** Events that were made on this worker. They become ready at its next turn, so that every turn ends. */
  private readonly arrivals = new Fifo<Event>();
  /** Expiries. They become ready last, so that an event which has come in time can still move their timers. */
  private readonly expiries = new Fifo<Event>();

  constructor(
    readonly context: ChannelContext,
    private readonly applyTag: ApplyTag,
  ) {}

  /** Events that wait behind others of their flows are no load on this worker, since they may wait for ever. */
  busy(): number {
    let busy = this.held;
    for (const queue of this.queues) busy -= queue.blocked;
    return Math.max(busy, 0);
  }

  /** Takes an event from a channel, at the start of a turn. */
  receive(number: number, hash: number, flow: Flow, data: TimerData, tag: number, from: number): void {
    const queue = this.queues[number];
    const event = new Event(this, queue.spec, hash, flow, data);
    if (this.accept(queue, event, tag, from)) queue.ready.push(event);
  }

  /** Takes an event that was made on this worker, and has been counted. */
  arrive(spec: QueueSpec, hash: number, flow: Flow, data: TimerData, tag: number, origin = 0): void {
    const event = new Event(this, spec, hash, flow, copyOf(data));
    const from = tag < FORWARDED ? origin : this.context.member.worker;
    if (this.accept(this.queues[spec.number], event, tag, from)) this.arrivals.push(event);
    this.context.agenda.expectWorkAt(NOW);
  }

  /** Gives up an event that has been counted, and whose worker is abandoned. */
  drop(spec: QueueSpec, hash: number, flow: Flow, data: TimerData): void {
    this.failures.noteDrop(new Event(this, spec, hash, flow, copyOf(data)), true);
    this.context.agenda.expectWorkAt(NOW);
  }

  addExpiry({ spec, flow }: FlowRecord<Event>, name: string, data: TimerData): Event {
    const event = new Event(this, spec, hashOfFlow(flow), flow, data);
    event.timer = name;
    this.counters.create(spec.number, event.hash);
    this.accept(this.queues[spec.number], event, PLAIN, this.context.member.worker);
    this.expiries.push(event);
    this.context.agenda.expectWorkAt(NOW);
    return event;
  }

  /** An event that waits stays in its list, and is dropped when it comes up. */
  withdraw(event: Event): void {
    if (event.phase !== WAITING) return;
    this.queues[event.spec.number].leaveBacklog(event);
    event.phase = OVER;
    this.held--;
    this.counters.withdraw(event.spec.number, event.hash);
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

  /** Must be called just before an event's handler runs here. */
  begin(queue: LocalQueue, event: Event): void {
    event.phase = this.port;
    if (queue.backlogs !== undefined && !event.isBorrowed) queue.leaveBacklog(event);
    if (event.timer !== undefined) this.timers.deliver(event);
  }

  end(event: Event, how: number): void {
    DEV: assert(event.phase !== OVER && !event.isBorrowed, 'an event ends once, and at its home');
    if (event.phase !== this.port || event.record !== undefined) this.leaveFlow(event);
    event.phase = OVER;
    this.held--;
    this.counters.settle(how, event.spec.number, event.hash);
  }

  /** Must be called before the port's flows lose their state and timers, and before these events are lost. */
  noteEndOfPort(events: readonly Event[]): void {
    const withContents = () => this.allRecords().filter((record) => record.hasContents());
    this.onLoss.emit(() => [...events, ...withContents()].map(({ flow }) => flow));
  }

  recordOf(event: Event): FlowRecord<Event> {
    return event.record ?? this.queues[event.spec.number].recordOf(event);
  }

  forward(from: Event, spec: QueueSpec, hash: number, flow: Flow, data: TimerData): void {
    this.router.forward(FORWARDED, from, spec, hash, flow, data);
  }

  /** The flows that have state or timers. */
  listFlows(): StoppedFlow[] {
    return this.allRecords().flatMap((record) => {
      const { spec, flow, state } = record;
      const timers = this.timers.list(record);
      return state !== undefined || timers.length > 0 ? { queue: spec.name, flow, state, timers } : [];
    });
  }

  /** Drops all state and timers of a port that closes, and gives up the events that have not begun. */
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
  private accept(queue: LocalQueue, event: Event, tag: number, from: number): boolean {
    const mayDrop = tag !== PLAIN && (tag === FORWARDED || this.applyTag(event, tag, from));
    const isKept = queue.backlogs === undefined || queue.joinBacklog(event, mayDrop);
    if (isKept) this.held++;
    else this.failures.noteDrop(event, false);
    return isKept;
  }

  private allRecords(): FlowRecord<Event>[] {
    return this.queues.flatMap(({ flows }) => [...flows.values()]);
  }

  private leaveFlow(event: Event): void {
    const { phase, record } = event;
    const queue = this.queues[event.spec.number];
    if (phase === WAITING) {
      queue.leaveBacklog(event);
    } else if (phase !== this.port && record?.hasContents()) {
      // What a handler of an earlier port has left behind goes with it.
      this.onLoss.emit(() => [record.flow]);
      this.wipe(record);
    }
    queue.leave(event);
  }

  private wipe(record: FlowRecord<Event>): void {
    record.state = undefined;
    this.timers.clearAll(record);
  }
}
