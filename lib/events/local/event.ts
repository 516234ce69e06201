// An event on the worker that holds it. A handler gets this very object, and sees it as a `PinnedEvent`.

import { wrongType } from '../../base/check.js';
import { TimerError } from '../../base/errors.js';
import type { TimerData } from '../../base/types.js';
import type { Linked } from '../../containers/list.js';
import { INSPECT, type Inspect, summary } from '../../runtime/inspect.js';
import type { Flow, PinnedEvent } from '../shared/types.js';
import type { FlowRecord, Place, Stage } from './stage.js';

// An event's phases.
export const WAITING = 0;
export const RUNNING = 1;
export const OVER = 2;

/** The lender of an event that is at home. */
export const NO_LENDER = -1;

/** What a running event's methods need from its worker. */
export interface EventServices {
  checkOpen(): void;
  forward(from: Event, queue: string, flow: Flow, data: TimerData): void;
  setTimer(flow: FlowRecord, name: string, delayMs: number, data: TimerData): void;
  clearTimer(flow: FlowRecord, name: string): void;
}

export class Event implements PinnedEvent, Linked<Event> {
  readonly queue: string;
  readonly flow: Flow;
  readonly data: TimerData;
  timer: string | undefined = undefined;

  readonly stage: Stage;
  readonly hash: number;
  phase = WAITING;
  /** Set once the event has its place in a flow that needs a record. */
  record: FlowRecord | undefined = undefined;
  /** In an ordered queue: its place among the flow's events that have begun. */
  place: Place | undefined = undefined;
  lender = NO_LENDER;
  loan = 0;
  previous: Event | undefined = undefined;
  next: Event | undefined = undefined;

  constructor(stage: Stage, hash: number, flow: Flow, data: TimerData) {
    this.queue = stage.name;
    this.flow = flow;
    this.data = data;
    this.stage = stage;
    this.hash = hash;
  }

  get state(): unknown {
    this.checkPinned('state');
    return this.record?.state;
  }

  set state(state: unknown) {
    this.checkPinned('state');
    if (state !== undefined || this.record !== undefined) this.stage.recordOf(this).state = state;
  }

  forward(queue: string, flow: Flow = this.flow, data: TimerData = this.data): void {
    this.checkRunning();
    this.stage.services.forward(this, queue, flow, data);
  }

  setTimer(name: string, delayMs: number, data: TimerData = 0): void {
    this.checkTimer('setTimer', name);
    this.stage.services.setTimer(this.stage.recordOf(this), name, delayMs, data);
  }

  clearTimer(name: string): void {
    this.checkTimer('clearTimer', name);
    if (this.record !== undefined) this.stage.services.clearTimer(this.record, name);
  }

  [INSPECT](_depth: number, options: unknown, inspect?: Inspect): unknown {
    const { queue, flow, data, timer } = this;
    return summary('Event', { queue, flow, data, timer }, options, inspect);
  }

  private checkTimer(method: string, name: string): void {
    this.checkPinned(method);
    if (typeof name !== 'string') throw wrongType('name', name, 'a string');
  }

  private checkPinned(member: string): void {
    this.checkRunning();
    if (this.stage.schedule === 'pinned') return;
    throw new TypeError(
      `only the events of a pinned queue have ${member}, and '${this.queue}' is ${this.stage.schedule}`,
    );
  }

  private checkRunning(): void {
    if (this.phase !== RUNNING) throw overError(this.queue);
    this.stage.services.checkOpen();
  }
}

function overError(queue: string): TimerError {
  return new TimerError(
    'ERR_HTIMER_CLOSED',
    `this event of '${queue}' is over, since its handler has returned. To keep an event, return a promise from the handler`,
  );
}
