// The events that one worker holds, from their arrival to their end.

import { badChoice } from '../../base/check.js';
import { checkData, copyOf } from '../../base/data.js';
import type { TimerData } from '../../base/types.js';
import { NOW } from '../../base/work.js';
import { List } from '../../containers/list.js';
import type { Inside } from '../../manager/inside.js';
import { hashOfFlow } from '../shared/flow.js';
import type { Gauges } from '../shared/gauges.js';
import * as at from '../shared/layout.js';
import type { Ledger } from '../shared/ledger.js';
import type { Outbound } from '../shared/outbound.js';
import { DONE, RETURN } from '../shared/records.js';
import type { Flow, HeldEvent } from '../shared/types.js';
import { Borrower } from './borrower.js';
import { Event, type EventServices, NO_LENDER, OVER, RUNNING, WAITING } from './event.js';
import { Fence } from './fence.js';
import { FlowTimers } from './flow-timers.js';
import { windowOf } from './lender.js';
import { type Home, Router } from './router.js';
import { type FlowRecord, Stage } from './stage.js';

export class Desk implements EventServices, Home {
  readonly stages: readonly Stage[];
  readonly router: Router;
  readonly borrower: Borrower;
  readonly fence: Fence;
  private readonly inside: Inside;
  private readonly outbound: Outbound;
  private readonly ledger: Ledger;
  private readonly timers: FlowTimers;
  private readonly byName: ReadonlyMap<string, Stage>;
  /** Events that were made on this worker. They become ready at its next turn, so that every turn ends. */
  private readonly arrivals = new List<Event>();
  /** Expiries. They become ready last, so that an event which has come in time can still move their timers. */
  private readonly expiries = new List<Event>();
  /** Flows whose state and timers go when their handler ends, since its port has closed. */
  private readonly orphans = new Set<FlowRecord>();
  /** How many events wait or run here, or are lent. Borrowed ones do not count. */
  private own = 0;
  /** The last event to begin. Its handler may close the port before the event has a record. */
  private latest: Event | undefined = undefined;

  constructor(inside: Inside, outbound: Outbound, gauges: Gauges) {
    this.inside = inside;
    this.outbound = outbound;
    this.ledger = outbound.ledger;
    this.stages = outbound.scheduler.queues.map((spec) => new Stage(spec, this));
    this.byName = new Map(this.stages.map((stage) => [stage.name, stage]));
    this.router = new Router(outbound, gauges, this);
    this.borrower = new Borrower(outbound);
    this.fence = new Fence(outbound.scheduler, outbound.post);
    this.timers = new FlowTimers(inside, this.ledger, (event) => this.arrive(event));
  }

  stageOf(queue: string): Stage {
    return this.byName.get(queue) ?? this.unknownQueue(queue);
  }

  checkData(data: TimerData): void {
    checkData(data, this.outbound.scheduler.maxDataBytes, 'scheduler');
  }

  checkOpen(): void {
    this.inside.context.member.checkOpen();
  }

  /** Events that wait behind others of their flows are no load on this worker, since they may wait for ever. */
  busy(): number {
    let busy = this.own;
    for (const stage of this.stages) busy -= stage.inLines;
    return busy;
  }

  held(): number {
    return this.own;
  }

  isEmpty(): boolean {
    return this.own === 0 && this.stages.every(({ running }) => running === 0);
  }

  /** An event that has come from a channel, at the start of a turn. */
  receive(event: Event): void {
    this.own++;
    event.stage.ready.push(event);
  }

  arrive(event: Event): void {
    if (event.lender === NO_LENDER) this.own++;
    (event.timer === undefined ? this.arrivals : this.expiries).push(event);
    this.inside.context.agenda.expectWorkAt(NOW);
  }

  hasArrivals(): boolean {
    return this.arrivals.length + this.expiries.length > 0;
  }

  makeArrivalsReady(): void {
    while (this.hasArrivals()) {
      const event = (this.arrivals.shift() ?? this.expiries.shift()) as Event;
      event.stage.ready.push(event);
    }
  }

  /** Takes the first ready event, if it may begin. */
  admit(stage: Stage): Event | undefined {
    if (stage.ready.first?.phase === OVER) this.own--;
    const event = stage.admit();
    return event !== undefined && this.fence.isUp() && this.fence.parks(event) ? undefined : event;
  }

  begin(event: Event): void {
    event.stage.running++;
    this.latest = event;
    if (event.timer !== undefined) this.timers.deliver(event);
  }

  /** Its handler has ended here. */
  finish(event: Event, hasFailed: boolean): void {
    event.stage.running--;
    event.phase = OVER;
    // A manager that has closed has been written off, and its books may be a successor's by now.
    if (!this.inside.context.member.isOpen()) return;
    if (hasFailed) this.ledger.count(at.ERRORS, event.stage.number, 1);
    if (event.lender === NO_LENDER) this.end(event, at.FINISHED);
    else this.borrower.answer(event, DONE);
    this.outbound.publish();
  }

  /** Ends an event whose home this is. `how` is FINISHED or LOST. */
  end(event: Event, how: number): void {
    const { stage, record } = event;
    event.phase = OVER;
    this.own--;
    if (record !== undefined) {
      if (this.orphans.size > 0 && this.orphans.delete(record)) this.wipe(record);
      stage.leave(event, this.release);
    }
    this.ledger.settle(how, stage.number, event.hash);
  }

  /** A loan that was not run has come back. It still has its place in its flow. */
  takeBack(event: Event): void {
    event.stage.ready.unshift(event);
  }

  forward(from: Event, queue: string, flow: Flow, data: TimerData): void {
    const stage = this.stageOf(queue);
    const hash = flow === from.flow ? from.hash : hashOfFlow(flow);
    this.checkData(data);
    if (from.lender === NO_LENDER) this.forwardFromHome(from, stage, hash, flow, data);
    else this.borrower.forward(from, stage.number, hash, flow, data);
    // The handler may go on for long, or await what this event brings about.
    this.outbound.publish();
    if (this.outbound.hasOverflow()) this.inside.context.agenda.expectWorkAt(NOW);
  }

  forwardFromHome(from: Event, stage: Stage, hash: number, flow: Flow, data: TimerData): void {
    const mustWait = from.stage.mustHoldForwards(from);
    // While it waits, it counts towards the flow that holds it up.
    this.ledger.create(stage.number, mustWait ? from.hash : hash);
    if (mustWait) from.stage.holdForward(from, new Event(stage, hash, flow, copyOf(data)));
    else this.router.pass(stage, hash, flow, data);
  }

  setTimer(record: FlowRecord, name: string, delayMs: number, data: TimerData): void {
    this.checkData(data);
    this.timers.set(record, name, delayMs, data);
  }

  clearTimer(record: FlowRecord, name: string): void {
    this.timers.clear(record, name);
  }

  /** For a stage that is at its limit: gives back the loans that are first in line. */
  declineLoans(stage: Stage): void {
    // With less work of its own on show, this worker would be lent them again at once.
    if (this.busy() < windowOf(stage)) return;
    while (stage.ready.length > 0 && stage.ready.first?.lender !== NO_LENDER)
      this.borrower.answer(stage.ready.shift() as Event, RETURN);
  }

  /** Gives the borrowed events that have not begun back to their homes. */
  returnLoans(): void {
    this.makeArrivalsReady();
    for (const { ready } of this.stages) {
      for (const event of ready.drain()) {
        if (event.lender === NO_LENDER) ready.push(event);
        else this.borrower.answer(event, RETURN);
      }
    }
  }

  /** For a port that closes: drops all state and timers, and gives up the events that have not begun. */
  clear(): HeldEvent[] {
    this.returnLoans();
    this.fence.unparkAll();
    if (this.latest?.phase === RUNNING) this.latest.stage.hold(this.latest);
    const waiting = this.stages.flatMap((stage) => stage.takeWaiting());
    const held: HeldEvent[] = [];
    for (const stage of this.stages) for (const record of stage.flows.values()) this.orphan(record);
    for (const event of waiting) {
      if (event.phase === WAITING) {
        held.push({ queue: event.queue, flow: event.flow, data: event.data });
        this.end(event, at.LOST);
      } else {
        this.own--;
        event.stage.leave(event, this.release);
      }
    }
    return held;
  }

  private orphan(record: FlowRecord): void {
    if (record.holder?.phase === RUNNING) {
      this.timers.clearAll(record);
      this.orphans.add(record);
    } else {
      this.wipe(record);
      record.stage.forgetIfUnused(record);
    }
  }

  private wipe(record: FlowRecord): void {
    record.state = undefined;
    this.timers.clearAll(record);
  }

  private readonly release = ({ stage, hash, flow, data }: Event, fromHash: number): void => {
    this.ledger.reassign(fromHash, hash);
    this.router.pass(stage, hash, flow, data);
  };

  private unknownQueue(queue: string): never {
    throw badChoice('queue', queue, [...this.byName.keys()]);
  }
}
