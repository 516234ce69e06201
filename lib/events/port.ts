import { liveSignalOf } from '../base/abort.js';
import type { AbortOptions } from '../base/abort-options.js';
import { checkNumbers } from '../base/check.js';
import { type Closable, onCutShort } from '../base/cut-short.js';
import { copyOf } from '../base/data.js';
import { TimerError } from '../base/errors.js';
import type { NumberArray, TimerData, TimerId, TimerOptions } from '../base/types.js';
import { Listeners } from '../containers/listeners.js';
import type { Member } from '../group/member.js';
import { insideOf } from '../manager/inside.js';
import type { TimerManager } from '../manager/timer-manager.js';
import { INSPECT, type Inspect, summary } from '../runtime/inspect.js';
import { Delayed, DelayedEvents } from './delayed.js';
import type { Draft, Waiter } from './local/lines.js';
import { TAKEN } from './local/router.js';
import type { RoomWatcher, Station } from './local/station.js';
import { checkedHandlers, registerPort, stationFor } from './setup.js';
import { hashOfFlow } from './shared/flow.js';
import { REFUSED } from './shared/layout.js';
import { openScheduler } from './shared/scheduler.js';
import type { EventHandlers, Flow, HeldEvent, QueueName, Queues, Scheduler } from './shared/types.js';

const MAX_WAITING_SENDS = 65_536;
const SIGNAL_ONLY = ['signal'];

/**
 * One worker's way into a scheduler. Its handlers run inside the manager's manage calls, so something must
 * drive that. A worker that only calls `enqueue` needs neither handlers nor driving.
 */
// biome-ignore lint/suspicious/noExplicitAny: a plain `EventPort` must take one whose queues are known
export class EventPort<All extends Queues = any> {
  readonly #member: Member;
  readonly #station: Station;
  readonly #delayed: DelayedEvents;
  readonly #onClosed = new Listeners();
  readonly #life: Closable = {
    onClosed: (listener) => this.#onClosed.subscribe(listener),
    closedError: () => this.#closedError(),
  };
  readonly #unsubscribe: () => void;
  #isClosed = false;
  #waitingSends = 0;

  /** `handlers` must have one for each queue that lists this worker, and no other. */
  constructor(
    timers: TimerManager,
    scheduler: Scheduler<All>,
    options: { handlers?: NoInfer<EventHandlers<All>> } = {},
  ) {
    const inside = insideOf(timers);
    const open = openScheduler(scheduler);
    const handlers = checkedHandlers(inside, open, options);
    this.#member = inside.context.member;
    this.#station = stationFor(inside, open);
    this.#delayed = new DelayedEvents(timers, inside, this.#station);
    this.#station.openPort(handlers);
    this.#unsubscribe = inside.onClosed(() => this.#onClosed.emitLast());
    registerPort(this, {
      inside,
      station: this.#station,
      life: this.#life,
      isOpen: () => this.#isOpen(),
      checkOpen: () => this.#checkOpen(),
    });
  }

  /** Returns false if there is no room, and nothing has changed then. `data` is copied. */
  enqueue(queue: QueueName<All>, flow: Flow, data: TimerData): boolean {
    const station = this.#station;
    const stage = station.desk.stageOf(queue);
    const hash = hashOfFlow(flow);
    station.desk.checkData(data);
    this.#checkOpen();
    const isTaken = station.lines.offer(stage, hash, flow, data) === TAKEN;
    if (!isTaken) station.ledger.count(REFUSED, stage.number, 1);
    station.publishEvents();
    return isTaken;
  }

  /** An `enqueue` for each number in `data`, up to the first that finds no room. Returns how many were taken. */
  enqueueBurst(queue: QueueName<All>, flows: NumberArray, data: NumberArray): number {
    const station = this.#station;
    const stage = station.desk.stageOf(queue);
    checkNumbers('data', data, 0);
    checkNumbers('flows', flows, data.length);
    // All that might be taken are checked first, so a call that throws has changed nothing.
    const count = Math.min(data.length, station.scheduler.maxEvents);
    for (let i = 0; i < count; i++) hashOfFlow(flows[i]);
    this.#checkOpen();
    let taken = 0;
    while (
      taken < count &&
      station.lines.offer(stage, hashOfFlow(flows[taken]), flows[taken], data[taken]) === TAKEN
    )
      taken++;
    if (taken < data.length) station.ledger.count(REFUSED, stage.number, data.length - taken);
    station.publishEvents();
    return taken;
  }

  /** Like `enqueue`, but waits for room, in order within a flow. An abort withdraws an event that still waits. */
  send(queue: QueueName<All>, flow: Flow, data: TimerData, options: AbortOptions = {}): Promise<void> {
    return new Promise((resolve, reject) => {
      const draft = this.#draft(queue, flow, data);
      const signal = liveSignalOf(options, SIGNAL_ONLY);
      if (this.#station.offer(draft)) return resolve();
      if (this.#waitingSends === MAX_WAITING_SENDS) throw tooManySendsError();
      const onLeft = (): void => {
        this.#waitingSends--;
        release();
        resolve();
      };
      const waiter: Waiter = { draft, isWanted: () => true, onLeft, previous: undefined, next: undefined };
      this.#station.wait(waiter);
      this.#waitingSends++;
      const release = onCutShort(this.#life, signal, (error) => {
        this.#waitingSends--;
        this.#station.withdraw(waiter);
        reject(error);
      });
    });
  }

  /**
   * Arms a timer on this port's worker, whose expiry is an event. It can be canceled and reset as any timer can.
   * An expiry that finds no room waits for some.
   */
  enqueueAfter(
    delayMs: number,
    queue: QueueName<All>,
    flow: Flow,
    data: TimerData,
    options?: TimerOptions,
  ): TimerId {
    return this.#delayed.add(delayMs, this.#draft(queue, flow, data), options);
  }

  /** Resolves once no event is in flight on any worker, or waits for room. Timers that are not due do not count. */
  idle(options: AbortOptions = {}): Promise<void> {
    const station = this.#station;
    return new Promise((resolve, reject) => {
      const signal = liveSignalOf(options, SIGNAL_ONLY);
      this.#checkOpen();
      if (station.gauges.isIdle()) return resolve();
      const watcher: RoomWatcher = {
        useRoom() {
          if (!station.gauges.isIdle()) return false;
          release();
          station.unwatchRoom(watcher);
          resolve();
          return true;
        },
      };
      const release = onCutShort(this.#life, signal, (error) => {
        station.unwatchRoom(watcher);
        reject(error);
      });
      station.watchRoom(watcher);
    });
  }

  /**
   * Returns the events that had come for this port and had not begun, each flow's in order. They count as lost.
   * Its flows' state and timers go, and so do its delayed events. Handlers that are under way run to their end.
   */
  close(): HeldEvent<QueueName<All>>[] {
    if (this.#isClosed) return [];
    this.#isClosed = true;
    this.#unsubscribe();
    this.#onClosed.emitLast();
    // With the sends rejected, all that still wait are expiries.
    const expiries = this.#station.lines
      .drain()
      .filter((waiter) => waiter instanceof Delayed && waiter.isWanted());
    this.#delayed.cancelAll();
    const held = this.#station.closePort();
    return [
      ...held,
      ...expiries.map(({ draft: { stage, flow, data } }) => ({ queue: stage.name, flow, data })),
    ];
  }

  /** @internal */
  [INSPECT](_depth: number, options: unknown, inspect?: Inspect): unknown {
    if (!(#station in this)) return {};
    const fields = {
      workerId: this.#member.worker,
      held: this.#station.desk.held(),
      closed: !this.#isOpen(),
    };
    return summary('EventPort', fields, options, inspect);
  }

  #draft(queue: string, flow: Flow, data: TimerData): Draft {
    const { desk } = this.#station;
    const stage = desk.stageOf(queue);
    const hash = hashOfFlow(flow);
    desk.checkData(data);
    this.#checkOpen();
    return { stage, hash, flow, data: copyOf(data) };
  }

  #isOpen(): boolean {
    return !this.#isClosed && this.#member.isOpen();
  }

  #checkOpen(): void {
    if (!this.#isOpen()) throw this.#closedError();
  }

  #closedError(): TimerError {
    if (!this.#member.isOpen()) return this.#member.closedError();
    return new TimerError(
      'ERR_HTIMER_CLOSED',
      `the port of worker ${this.#member.worker} is closed. Make a new one`,
    );
  }
}

function tooManySendsError(): TimerError {
  return new TimerError(
    'ERR_HTIMER_FULL',
    `${MAX_WAITING_SENDS} sends already wait for room on this port. Await some before you send more`,
  );
}
