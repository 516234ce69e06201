// The instances on one thread. Each is the state of its key's flow, and its timers are that flow's.

import type { PinnedFlow, PinnedQueue, PortInternals } from '../../../scheduler/internals.js';
import { checkOptionNames } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import type { Board } from '../shared/board.js';
import { Gauges } from '../shared/gauges.js';
import { CALLS, type Setup } from '../shared/protocol.js';
import { checkId, dataOf, nameOf, planOf } from '../shared/timer-format.js';
import type { PendingTimer, TimerSpec } from '../shared/types.js';
import { TimerMeter } from './meter.js';
import { IDLE, type Instance, type Methods } from './methods.js';
import type { Replies } from './replies.js';
import { ActorTimers } from './timers.js';

/** The data of an event that gives an instance that has called `end` a turn. */
export const TO_END = 0;
/** The data of the event that comes behind a key's last call. */
export const LAST = 1;
const TO_SET = ['method', 'id', 'periodMs', 'missed', 'retries'];
/** What `setTimer` takes or `timersOf` gives will also do for `clearTimer`. */
const TO_CLEAR = [...TO_SET, 'remainingMs', 'args'];

/** How the constructor of `Actor` learns whose it is, before any field of a subclass is set. */
export const birth: { instances?: Instances; flow?: PinnedFlow } = {};

export class Instances {
  readonly setup: Setup;
  readonly replies: Replies;
  readonly methods: Methods;
  readonly timers: ActorTimers;
  readonly meter: TimerMeter | undefined;
  private readonly port: PortInternals;
  private readonly queue: PinnedQueue;
  private readonly board: Board;
  private readonly worker: number;
  private count = 0;
  /** Those that have called `end`. */
  private readonly ending = new Set<Instance>();
  private readonly controllers = new WeakMap<Instance, AbortController>();

  constructor(
    methods: Methods,
    setup: Setup,
    port: PortInternals,
    queue: PinnedQueue,
    replies: Replies,
    board: Board,
  ) {
    this.setup = setup;
    this.replies = replies;
    this.port = port;
    this.queue = queue;
    this.methods = methods;
    this.board = board;
    this.worker = port.manager.context.member.worker;
    this.meter = setup.gauges && new TimerMeter(new Gauges(setup.gauges, this.worker), port.manager, queue);
    this.timers = new ActorTimers(queue, replies, this.meter);
  }

  /** Once it is false, no turn goes on. */
  isOpen(): boolean {
    return this.port.isOpen();
  }

  /** Even if this throws, the flow may have an instance afterwards. */
  create(flow: PinnedFlow): Instance {
    birth.instances = this;
    birth.flow = flow;
    try {
      return new this.methods.Class();
    } finally {
      birth.flow = undefined;
    }
  }

  /** The constructor of `Actor` calls this. */
  adopt(flow: PinnedFlow, instance: Instance): void {
    flow.state = instance;
    this.board.showInstances(this.worker, ++this.count);
  }

  /** Its timers stay, unless it has called `end`. A start that has failed changes none. */
  drop(flow: PinnedFlow, how: 'saved' | 'unsaved' | 'unstarted'): void {
    const instance = flow.state as Instance | undefined;
    if (instance === undefined) return;
    flow.state = undefined;
    if (how === 'unsaved') this.board.countUnsaved(this.worker, 1);
    this.board.showInstances(this.worker, --this.count);
    if (this.ending.delete(instance) && how !== 'unstarted') this.clearTimers(flow);
    this.queue.timers.clear(flow, IDLE);
    this.controllers.get(instance)?.abort(droppedError());
  }

  isEnding(instance: Instance): boolean {
    return this.ending.size > 0 && this.ending.has(instance);
  }

  closeAll(): void {
    for (const flow of this.queue.flows()) if (flow.state !== undefined) this.close(flow);
  }

  /** Ends the key's instance once the calls that have come are over. */
  close(flow: PinnedFlow): void {
    this.port.post(CALLS, flow.flow, LAST);
  }

  startIdling(flow: PinnedFlow): void {
    if (this.setup.idleMs !== Infinity) this.queue.timers.setUnkept(flow, IDLE, this.setup.idleMs);
  }

  clearTimers(flow: PinnedFlow): void {
    this.meter?.countTimers(-this.queue.timers.keptOf(flow).length);
    this.queue.timers.clearAll(flow);
  }

  // What an instance does.

  setTimer(
    flow: PinnedFlow,
    instance: Instance,
    timer: string | TimerSpec,
    delayMs: number,
    args: unknown[],
  ): void {
    checkAlive(flow, instance);
    this.port.checkOpen();
    const name = this.nameOf(timer, TO_SET);
    const method = typeof timer === 'string' ? timer : timer.method;
    const plan = typeof timer === 'string' ? undefined : planOf(timer);
    this.timers.set(flow, name, delayMs, dataOf(method, plan, args, this.setup.maxDataBytes));
    this.timers.runs.pace(flow, plan);
  }

  /** One that was dropped must leave the timers of its successor alone. */
  clearTimer(flow: PinnedFlow, instance: Instance, timer: string | TimerSpec): void {
    const name = this.nameOf(timer, TO_CLEAR);
    if (flow.state === instance) this.timers.clear(flow, name);
  }

  listTimers(flow: PinnedFlow, instance: Instance, filter: Partial<TimerSpec>): PendingTimer[] {
    checkAlive(flow, instance);
    checkOptionNames(filter, ['method', 'id']);
    const { method, id } = filter;
    if (method !== undefined) this.methods.get(method);
    checkId(id);
    return this.timers.list(flow, method, id);
  }

  emit(flow: PinnedFlow, instance: Instance, data: unknown): void {
    checkAlive(flow, instance);
    if (this.isOpen()) this.replies.emit(flow.flow, data);
  }

  end(flow: PinnedFlow, instance: Instance): void {
    if (flow.state !== instance || this.ending.has(instance)) return;
    this.ending.add(instance);
    // No method may be under way.
    this.port.post(CALLS, flow.flow, TO_END);
  }

  signalOf(flow: PinnedFlow, instance: Instance): AbortSignal {
    const controller = this.controllers.get(instance) ?? new AbortController();
    this.controllers.set(instance, controller);
    if (flow.state !== instance) controller.abort(droppedError());
    return controller.signal;
  }

  /** Checks what names a timer. */
  private nameOf(timer: string | TimerSpec, fields: readonly string[]): string {
    if (typeof timer !== 'object' || timer === null) {
      this.methods.get(timer);
      return timer;
    }
    checkOptionNames(timer, fields);
    const { method, id } = timer;
    this.methods.get(method);
    checkId(id);
    return nameOf(method, id);
  }
}

function checkAlive(flow: PinnedFlow, instance: Instance): void {
  if (flow.state !== instance) throw droppedError();
}

const droppedError = (): Error =>
  new TimerError('ERR_HTIMER_CLOSED', 'this instance of the actor has been dropped');
