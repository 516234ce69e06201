// One queue as one worker sees it: the events that are ready, and the order within each flow.
//
// Events wait in one list, in the order of their arrival. A flow gets a record only while it has state,
// timers, or an event that outlasts its turn, so a handler that simply returns costs no look-up.

import { type Linked, List } from '../../containers/list.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow, Schedule } from '../shared/types.js';
import { type Event, type EventServices, NO_LENDER, OVER } from './event.js';
import type { FlowTimer } from './flow-timers.js';

export type EventHandler = (event: Event) => unknown;
/** Takes a forward that has waited, and the hash of the flow that made it. */
type Release = (forward: Event, fromHash: number) => void;

/** An event's place in an ordered flow. It outlasts the event if that has left forwards which must wait. */
export class Place implements Linked<Place> {
  /** Later places have higher numbers. */
  readonly number: number;
  /** What the event has forwarded while earlier ones were still under way. */
  held: Event[] | undefined = undefined;
  isOver = false;
  previous: Place | undefined = undefined;
  next: Place | undefined = undefined;

  constructor(number: number) {
    this.number = number;
  }
}

export class FlowRecord {
  readonly stage: Stage;
  readonly flow: Flow;
  state: unknown = undefined;
  /** A lone timer costs no map. */
  timers: FlowTimer | Map<string, FlowTimer> | undefined = undefined;
  /** Pinned and atomic: the event whose turn it is. */
  holder: Event | undefined = undefined;
  /** Pinned and atomic: the events that wait for their turn. */
  line: List<Event> | undefined = undefined;
  /** Ordered: the places of the events that have begun, oldest first. */
  places: List<Place> | undefined = undefined;

  constructor(stage: Stage, flow: Flow) {
    this.stage = stage;
    this.flow = flow;
  }
}

export class Stage {
  readonly name: string;
  readonly number: number;
  readonly schedule: Schedule;
  readonly workers: readonly number[];
  readonly priority: number;
  readonly concurrency: number;
  /** Whether a home may ask another worker to run its events. */
  readonly canLend: boolean;
  readonly services: EventServices;
  readonly ready = new List<Event>();
  readonly flows = new Map<Flow, FlowRecord>();
  /** How many of its handlers are under way here. */
  running = 0;
  /** How many events wait in the lines of its flows. */
  inLines = 0;
  private places = 0;
  private readonly isExclusive: boolean;

  constructor(
    { name, number, schedule, workers, priority, concurrency }: QueueSpec,
    services: EventServices,
  ) {
    this.name = name;
    this.number = number;
    this.schedule = schedule;
    this.workers = workers;
    this.priority = priority;
    this.concurrency = concurrency;
    this.canLend = (schedule === 'atomic' || schedule === 'ordered') && workers.length > 1;
    this.services = services;
    this.isExclusive = schedule === 'pinned' || schedule === 'atomic';
  }

  canRun(): boolean {
    return this.ready.length > 0 && this.running < this.concurrency;
  }

  /** Whether it has ready events that only a peer could start now. */
  needsHelp(): boolean {
    return this.running >= this.concurrency && this.canLend && this.ready.length > 0;
  }

  /** Takes the first ready event. Returns undefined if that has to wait in its flow, or is not wanted any more. */
  admit(): Event | undefined {
    const event = this.ready.shift() as Event;
    if (event.phase === OVER) return void this.passTurn(event);
    if (this.flows.size === 0 || event.record !== undefined || event.lender !== NO_LENDER) return event;
    const record = this.flows.get(event.flow);
    if (record === undefined) return event;
    if (record.holder === undefined) {
      this.join(event, record);
      return event;
    }
    record.line ??= new List();
    record.line.push(event);
    this.inLines++;
    return undefined;
  }

  /** Makes an event that has been admitted hold its place in its flow until `leave`. */
  hold(event: Event): void {
    if (this.schedule !== 'parallel' && event.lender === NO_LENDER) this.recordOf(event);
  }

  /** For an event that has been admitted. */
  recordOf(event: Event): FlowRecord {
    if (event.record !== undefined) return event.record;
    const record = new FlowRecord(this, event.flow);
    this.flows.set(event.flow, record);
    this.join(event, record);
    return record;
  }

  /** Whether what an event forwards must wait for earlier events. */
  mustHoldForwards(event: Event): boolean {
    return event.place?.previous !== undefined;
  }

  holdForward({ place }: Event, forward: Event): void {
    if (place?.held !== undefined) place.held.push(forward);
    else if (place !== undefined) place.held = [forward];
  }

  /** Ends an event's place in its flow. `release` gets the forwards whose turn has thereby come, in order. */
  leave(event: Event, release: Release): void {
    const { record } = event;
    if (record === undefined) return;
    if (this.isExclusive) this.passTurn(event);
    else this.leaveOrder(event, record, release);
  }

  /** Removes the events that have not begun, each flow's in order. */
  takeWaiting(): Event[] {
    const ready = this.ready.drain();
    const inLine = [...this.flows.values()].flatMap(({ line }) => line?.drain() ?? []);
    // An event that has its flow's turn is older than those in the flow's line, and the rest are newer.
    const [first, rest] = [ready.filter(({ record }) => record), ready.filter(({ record }) => !record)];
    // Loans come back in any order.
    first.sort((a, b) => (a.place?.number ?? 0) - (b.place?.number ?? 0));
    this.inLines = 0;
    return [...first, ...inLine, ...rest];
  }

  forgetIfUnused(record: FlowRecord): void {
    const isUnused = record.holder === undefined && record.state === undefined && record.timers === undefined;
    if (isUnused && !record.places?.length) this.flows.delete(record.flow);
  }

  private join(event: Event, record: FlowRecord): void {
    event.record = record;
    if (this.isExclusive) {
      record.holder = event;
    } else {
      event.place = new Place(this.places++);
      record.places ??= new List();
      record.places.push(event.place);
    }
  }

  private passTurn({ record }: Event): void {
    if (record === undefined) return;
    const next = record.line?.shift();
    record.holder = next;
    if (next === undefined) {
      record.line = undefined;
      this.forgetIfUnused(record);
    } else {
      // At the front, since it is older than all that are ready.
      next.record = record;
      this.inLines--;
      this.ready.unshift(next);
    }
  }

  private leaveOrder(event: Event, record: FlowRecord, release: Release): void {
    const places = record.places as List<Place>;
    const place = event.place as Place;
    place.isOver = true;
    if (place.held === undefined) places.remove(place);
    for (let first = places.first; first !== undefined; first = places.first) {
      for (const forward of first.held ?? []) release(forward, event.hash);
      first.held = undefined;
      if (!first.isOver) return;
      places.remove(first);
    }
    this.forgetIfUnused(record);
  }
}
