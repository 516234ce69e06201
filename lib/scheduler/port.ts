import { internalsOf, ownCallback } from '../core/manager/internals.js';
import type { TimerManager } from '../core/manager/timer-manager.js';
import { type Closable, liveSignalOf, onCutShort, signalOf } from '../util/base/abort.js';
import { badChoice, checkFunction, checkNumbers, checkObject, withDefaults } from '../util/base/check.js';
import { checkData, copyOf } from '../util/base/data.js';
import { TimerError } from '../util/base/errors.js';
import type { AbortOptions, NumberArray, TimerData, TimerId, TimerOptions } from '../util/base/types.js';
import { INSPECT, type Inspect, summary } from '../util/runtime/inspect.js';
import { TAKEN } from './admission/admission.js';
import { Waiter } from './admission/line.js';
import { PLAIN } from './channels/records.js';
import { abandonedError } from './dispatch/failures.js';
import type { Receipts } from './dispatch/receipts.js';
import type { EventHandler } from './dispatch/runner.js';
import type { Endpoint } from './endpoint.js';
import { PortInternals, registerPort } from './internals.js';
import { hashOfFlow } from './shared/flow.js';
import { REFUSED } from './shared/layout.js';
import { type OpenScheduler, openScheduler, type QueueSpec } from './shared/scheduler.js';
import { showEventsToClose } from './shared/totals.js';
import type {
  Flow,
  HeldEvent,
  PortOptions,
  QueueName,
  Queues,
  Scheduler,
  StoppedFlow,
} from './shared/types.js';

const MAX_WAITING_SENDS = 65_536;
const MAX_WAITING_BYTES = 2 ** 30;
const SIGNAL_ONLY = ['signal'];

/** A delayed event. It is an ordinary timer of the port's manager, whose expiry waits for room as a send does. */
class Delayed extends Waiter {
  id: TimerId = 0;
  /** Set for a periodic timer, which can be canceled while an expiry waits. */
  timers: TimerManager | undefined = undefined;
  /** Set for a periodic timer that skips a run while the event of its last run is in flight. */
  receipts: Receipts | undefined = undefined;

  override isWanted(): boolean {
    return this.timers === undefined || this.timers.deadline(this.id) !== undefined;
  }
}

/**
 * One worker's way into a scheduler. Its handlers run inside the manager's manage calls, so something must
 * drive that. A worker that only calls `enqueue` needs neither handlers nor driving.
 */
// biome-ignore lint/suspicious/noExplicitAny: a plain `EventPort` must take one whose queues are known
export class EventPort<All extends Queues = any> {
  readonly #internals: PortInternals;
  readonly #endpoint: Endpoint;
  readonly #timers: TimerManager;
  #hasDelayed = false;
  #isStopping = false;
  #waitingSends = 0;

  constructor(timers: TimerManager, scheduler: Scheduler<All>, options: NoInfer<PortOptions<All>> = {}) {
    const manager = internalsOf(timers);
    const open = openScheduler(scheduler);
    if (manager.context.member.group.identity !== open.group.identity)
      throw new TimerError(
        'ERR_HTIMER_BAD_GROUP',
        'the manager and the scheduler belong to different groups. Make the manager with the group that createScheduler got',
      );
    const { handlers, onError } = withDefaults(options as PortOptions, { handlers: {}, onError: undefined });
    if (onError !== undefined) checkFunction('onError', onError);
    const byName = handlersByName(handlers, open, manager.context.member.worker);
    showEventsToClose(open);
    this.#internals = new PortInternals(manager, open);
    this.#endpoint = this.#internals.endpoint;
    this.#timers = timers;
    this.#endpoint.openPort(byName, onError);
    registerPort(this, this.#internals);
  }

  /** Returns false if there is no room, and nothing has changed then. `data` is copied. */
  enqueue(queue: QueueName<All>, flow: Flow, data: TimerData): boolean {
    const endpoint = this.#endpoint;
    const spec = endpoint.router.specOf(queue);
    const hash = hashOfFlow(flow);
    checkData(data, this.#internals.maxDataBytes, 'scheduler');
    this.#internals.checkOpen();
    const isTaken = endpoint.room.offer(spec, hash, flow, data, PLAIN) === TAKEN;
    if (!isTaken) this.#countRefused(spec, 1);
    endpoint.outbound.publish();
    return isTaken;
  }

  /** An `enqueue` for each number in `data`, up to the first that finds no room. Returns how many were taken. */
  enqueueBurst(queue: QueueName<All>, flows: NumberArray, data: NumberArray): number {
    const endpoint = this.#endpoint;
    const spec = endpoint.router.specOf(queue);
    checkNumbers('data', data, 0);
    checkNumbers('flows', flows, data.length);
    // All that might be taken are checked first, so a call that throws has changed nothing.
    const count = Math.min(data.length, endpoint.context.scheduler.maxEvents);
    for (let i = 0; i < count; i++) hashOfFlow(flows[i]);
    this.#internals.checkOpen();
    const taken = endpoint.room.offerAll(spec, flows, data, count);
    if (taken < data.length) this.#countRefused(spec, data.length - taken);
    endpoint.outbound.publish();
    return taken;
  }

  /** Like `enqueue`, but waits for room, in order within a flow. An abort withdraws an event that still waits. */
  send(queue: QueueName<All>, flow: Flow, data: TimerData, options: AbortOptions = {}): Promise<void> {
    return new Promise((resolve, reject) => {
      const internals = this.#internals;
      const { room } = internals;
      const waiter = new Waiter(this.#check(queue, flow, data), flow, copyOf(data), PLAIN);
      const signal = liveSignalOf(options, SIGNAL_ONLY);
      if (this.#endpoint.router.isAbandoned(waiter.spec, waiter.hash)) throw abandonedError(waiter);
      const mayWait = this.#waitingSends < MAX_WAITING_SENDS && room.own.bytes < MAX_WAITING_BYTES;
      const isTaken = room.put(room.own, waiter, mayWait);
      internals.publish();
      if (isTaken) return resolve();
      if (!mayWait) throw tooManySendsError(this.#waitingSends, room.own.bytes);
      this.#waitingSends++;
      waiter.isAwaited = true;
      const release = onCutShort(internals, signal, (error) => {
        reject(error);
        room.withdraw(waiter);
      });
      waiter.onLeft = (wasTaken) => {
        this.#waitingSends--;
        release();
        if (wasTaken) resolve();
        else reject(abandonedError(waiter));
      };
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
    const delayed = new Delayed(this.#check(queue, flow, data), flow, copyOf(data), PLAIN);
    const { receipts } = this.#endpoint.home;
    delayed.id = this.#timers.add(delayMs, this.#expire, delayed, options);
    this.#hasDelayed = true;
    if (options?.periodMs === undefined) return delayed.id;
    delayed.timers = this.#timers;
    if ((options.missed ?? 'burst') === 'burst') return delayed.id;
    delayed.receipts = receipts;
    delayed.onLeft = (wasTaken) => wasTaken || receipts.forget(delayed.tag);
    return delayed.id;
  }

  /** Resolves once no event is in flight on any worker, or waits for room. Timers that are not due do not count. */
  idle(options: AbortOptions = {}): Promise<void> {
    try {
      const { room, context } = this.#endpoint;
      const signal = liveSignalOf(options, SIGNAL_ONLY);
      const isIdle = (): boolean => context.totals.isIdle();
      this.#internals.checkOpen();
      return waitUntil(isIdle, (check) => room.watch(check), this.#internals, signal);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /**
   * Has this worker start no handler of a queue until `link`, and leaves the events to its peers. Resolves once no
   * handler is under way here, or the queue is linked again. Throws for a pinned queue, whose state cannot move.
   */
  unlink(queue: QueueName<All>): Promise<void> {
    const spec = this.#linkable(queue);
    this.#endpoint.setLinked(spec, false);
    const local = this.#endpoint.home.queues[spec.number];
    return this.#untilHandlers(() => local.isLinked() || local.running === 0, undefined);
  }

  /** Undoes `unlink`. A new port is linked to every queue that lists its worker. */
  link(queue: QueueName<All>): void {
    const spec = this.#linkable(queue);
    if (!this.#isStopping) this.#endpoint.setLinked(spec, true);
  }

  /**
   * Starts no further handler, waits for those under way or for the signal, and then closes the port. Resolves with
   * what `close` returns, and with the state and timers of its flows. Rejects if the manager closes first.
   */
  async stop(
    options: AbortOptions = {},
  ): Promise<{ events: HeldEvent<QueueName<All>>[]; flows: StoppedFlow<QueueName<All>>[] }> {
    const signal = signalOf(options, SIGNAL_ONLY);
    this.#endpoint.context.member.checkOpen();
    if (this.#internals.isClosed) return { events: [], flows: [] };
    this.#isStopping = true;
    this.#endpoint.stopPort();
    const isDone = (): boolean => this.#internals.isClosed || !this.#endpoint.isAtWork();
    // Either way of being cut short ends the wait, and the check below tells them apart.
    if (!signal?.aborted && !isDone()) await this.#untilHandlers(isDone, signal).catch(() => {});
    this.#endpoint.context.member.checkOpen();
    const flows = this.#internals.isClosed ? [] : this.#endpoint.home.listFlows();
    return { events: this.close(), flows };
  }

  /**
   * Returns the events that had come for this port and had not begun, each flow's in order. They count as lost.
   * Its flows' state and timers go, and so do its delayed events. Handlers that are under way run to their end.
   */
  close(): HeldEvent<QueueName<All>>[] {
    if (this.#internals.isClosed) return [];
    // The sends reject, so all that is left to wait are expiries.
    const expiries = this.#internals.close().filter((waiter) => waiter.isWanted());
    const delayed = this.#hasDelayed ? this.#internals.manager.slots.argsOf(this.#expire) : [];
    for (const { id } of delayed as Delayed[]) this.#timers.cancel(id);
    const held = this.#endpoint.closePort();
    return [...held, ...expiries.map(({ spec, flow, data }) => ({ queue: spec.name, flow, data }))];
  }

  /** @internal */
  [INSPECT](_depth: number, options: unknown, inspect?: Inspect): unknown {
    if (!(#endpoint in this)) return {};
    const fields = {
      workerId: this.#endpoint.context.member.worker,
      held: this.#endpoint.home.held,
      closed: !this.#internals.isOpen(),
    };
    return summary('EventPort', fields, options, inspect);
  }

  /** A periodic timer has at most one expiry that waits. */
  readonly #expire = ownCallback((delayed: Delayed): void => {
    const port = this.#internals;
    if (delayed.line !== undefined || delayed.receipts?.isAwaited(delayed.tag)) return;
    if (port.endpoint.router.isAbandoned(delayed.spec, delayed.hash)) {
      port.endpoint.dropExpiry(delayed);
      return;
    }
    delayed.tag = delayed.receipts?.expect() ?? PLAIN;
    port.room.put(port.room.own, delayed, true);
    port.publish();
  });

  /** Resolves once a condition on the handlers holds. Rejects if the signal aborts or the manager closes first. */
  #untilHandlers(isDone: () => boolean, signal: AbortSignal | undefined): Promise<void> {
    const { onNews, context } = this.#endpoint;
    return waitUntil(isDone, (check) => onNews.subscribe(check), context.manager, signal);
  }

  /** Checks an event and that the port is open, and returns the event's queue. */
  #check(queue: string, flow: Flow, data: TimerData): QueueSpec {
    const spec = this.#internals.specOf(queue);
    hashOfFlow(flow);
    checkData(data, this.#internals.maxDataBytes, 'scheduler');
    this.#internals.checkOpen();
    return spec;
  }

  #countRefused(spec: QueueSpec, events: number): void {
    this.#endpoint.context.counters.count(REFUSED, spec.number, events);
  }

  #linkable(queue: string): QueueSpec {
    const spec = this.#endpoint.router.specOf(queue);
    const { worker } = this.#endpoint.context.member;
    if (spec.schedule === 'pinned')
      throw new TypeError(
        `queue '${queue}' is pinned, so its flows' state cannot move to another worker. Use stop`,
      );
    if (!spec.workers.includes(worker))
      throw new TypeError(
        `the workers of queue '${queue}' are [${spec.workers.join(', ')}], and this is worker ${worker}`,
      );
    this.#internals.checkOpen();
    return spec;
  }
}

/** `watch` has a check called whenever `isDone` may have changed, and returns a function that ends those calls. */
function waitUntil(
  isDone: () => boolean,
  watch: (check: () => boolean) => () => void,
  owner: Closable,
  signal: AbortSignal | undefined,
): Promise<void> {
  return new Promise((resolve, reject) => {
    if (isDone()) return resolve();
    const unwatch = watch(() => {
      if (!isDone()) return false;
      unwatch();
      release();
      resolve();
      return true;
    });
    const release = onCutShort(owner, signal, (error) => {
      unwatch();
      reject(error);
    });
  });
}

/** Checks that a worker has a handler for exactly the queues that list it. */
function handlersByName(handlers: object, open: OpenScheduler, worker: number): Map<string, EventHandler> {
  checkObject('handlers', handlers);
  const given = new Map(Object.entries(handlers));
  const names = open.queues.map(({ name }) => name);
  for (const [name, handler] of given) {
    if (!names.includes(name)) throw badChoice('each name in handlers', name, names);
    checkFunction(`handlers.${name}`, handler);
  }
  for (const { name, workers } of open.queues) {
    if (workers.includes(worker) === given.has(name)) continue;
    throw new TypeError(
      given.has(name)
        ? `handlers.${name} would never run, since the workers of queue '${name}' are [${workers.join(', ')}] and this is worker ${worker}. Remove the handler, or add ${worker} to that queue's workers`
        : `handlers.${name} is missing, and queue '${name}' lists this worker (${worker}). Add the handler, or give that queue workers without ${worker}`,
    );
  }
  return given;
}

function tooManySendsError(sends: number, bytes: number): TimerError {
  return new TimerError(
    'ERR_HTIMER_FULL',
    `${sends} sends already wait for room on this port, with ${bytes} bytes. Await some before you send more`,
  );
}
