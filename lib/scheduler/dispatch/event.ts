// An event on the worker that holds it. A handler gets this very object, and sees it as a `PinnedEvent`.

import { wrongType } from '../../util/base/check.js';
import { checkData } from '../../util/base/data.js';
import { TimerError } from '../../util/base/errors.js';
import type { TimerData } from '../../util/base/types.js';
import { INSPECT, type Inspect, summary } from '../../util/runtime/inspect.js';
import type { ChannelContext } from '../channels/context.js';
import { hashOfFlow } from '../shared/flow.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow, PinnedEvent } from '../shared/types.js';
import type { FlowRecord, Place } from './flow-record.js';

// An event's phase is one of these, or while its handler is under way, the number of the port that started it.
export const WAITING = 0;
export const OVER = -1;

/** What a running event's methods need from its worker. */
export interface EventHome extends EventOwner {
  readonly context: ChannelContext;
  readonly router: { specOf(queue: string): QueueSpec };
  readonly failures: { controllerOf(event: Event): AbortController };
  readonly timers: {
    set(record: FlowRecord<Event>, name: string, delayMs: number, data: TimerData): void;
    clear(record: FlowRecord<Event>, name: string): void;
  };
  recordOf(event: Event): FlowRecord<Event>;
}

/** Takes an event's forwards and its end. A plain event's owner is its home, and other parts may take that place. */
export interface EventOwner {
  /** Takes a forward that has been checked. */
  forward(from: Event, spec: QueueSpec, hash: number, flow: Flow, data: TimerData): void;
  /** Hears that the event's handler has thrown or was given up, before `end`; or that it was dropped, in the place of `end`. */
  fail?(event: Event): void;
  /** `how` is FINISHED or LOST. */
  end(event: Event, how: number): void;
}

export class Event implements PinnedEvent {
  readonly queue: string;
  data: TimerData;
  timer: string | undefined = undefined;

  phase = WAITING;
  owner: EventOwner;
  /** Set once the event has its place in a flow that needs a record. */
  record: FlowRecord<Event> | undefined = undefined;
  /** In an ordered queue, the event's place among those of its flow that have begun. */
  place: Place | undefined = undefined;
  /** Whether the event only runs here, and has its place in its flow on another worker. */
  isBorrowed = false;
  /** Set once the event's signal has been read or aborted. */
  controller: AbortController | undefined = undefined;
  next: Event | undefined = undefined;

  constructor(
    private readonly home: EventHome,
    readonly spec: QueueSpec,
    readonly hash: number,
    readonly flow: Flow,
    data: TimerData,
  ) {
    this.queue = spec.name;
    this.data = data;
    this.owner = home;
  }

  get state(): unknown {
    this.checkPinned('state');
    return this.record?.state;
  }

  set state(state: unknown) {
    this.checkPinned('state');
    if (state !== undefined || this.record !== undefined) this.home.recordOf(this).state = state;
  }

  get signal(): AbortSignal {
    return this.home.failures.controllerOf(this).signal;
  }

  forward(queue: string, flow: Flow = this.flow, data: TimerData = this.data): void {
    this.checkRunning();
    const { router, context } = this.home;
    const spec = router.specOf(queue);
    const hash = flow === this.flow ? this.hash : hashOfFlow(flow);
    checkData(data, context.scheduler.maxDataBytes, 'scheduler');
    this.owner.forward(this, spec, hash, flow, data);
    // The handler may go on for long, or await what this event brings about.
    context.outbound.publish();
  }

  setTimer(name: string, delayMs: number, data: TimerData = 0): void {
    this.checkTimer('setTimer', name);
    checkData(data, this.home.context.scheduler.maxDataBytes, 'scheduler');
    this.home.timers.set(this.home.recordOf(this), name, delayMs, data);
  }

  clearTimer(name: string): void {
    this.checkTimer('clearTimer', name);
    if (this.record !== undefined) this.home.timers.clear(this.record, name);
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
    if (this.spec.schedule === 'pinned') return;
    throw new TypeError(
      `only the events of a pinned queue have ${member}, and '${this.queue}' is ${this.spec.schedule}`,
    );
  }

  private checkRunning(): void {
    if (this.phase <= WAITING) throw overError(this);
    this.home.context.member.checkOpen();
  }
}

function overError({ queue, controller }: Event): TimerError {
  const why = controller?.signal.aborted
    ? 'was given up. Pass event.signal to what it awaits'
    : 'has returned. To keep an event, return a promise from the handler';
  return new TimerError('ERR_HTIMER_CLOSED', `this event of '${queue}' is over, since its handler ${why}`);
}
