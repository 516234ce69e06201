// The keys and instances on one thread, and what an instance may do.

import { type Internals, ownCallback } from '../../../core/manager/internals.js';
import { checkOptionNames, isWallTime, outOfRange } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import type { Board } from '../shared/board.js';
import { checkId, encodeArgs, nameOf, partsOf, planOf } from '../shared/kept-timer.js';
import type { Setup } from '../shared/protocol.js';
import type { Key, PendingTimer, TimerSpec } from '../shared/types.js';
import { TimerMeter } from './meter.js';
import type { Instance, Methods } from './methods.js';
import type { Replies } from './replies.js';
import { type ActorTimer, type DueTimer, IS_IDLE, NOT_IDLING, Resident } from './resident.js';
import type { Start } from './start.js';
import { ActorTimers } from './timers.js';

const TO_SET = ['method', 'id', 'periodMs', 'missed', 'retries'];
/** What `setTimer` takes or `timersOf` gives will also do for `clearTimer`. */
const TO_CLEAR = [...TO_SET, 'remainingMs', 'args'];

/** How the constructor of `Actor` learns whose it is, before any field of a subclass is set. */
export const birth: { instances?: Instances; owner?: Resident } = {};

export class Instances {
  readonly residents = new Map<Key, Resident>();
  private readonly worker = this.manager.context.member.worker;
  private readonly meter =
    this.setup.gauges && new TimerMeter(this.setup.gauges[this.worker], this.manager.context.time);
  readonly timers = new ActorTimers(this.manager, this.meter, this.onReady);
  /** Those that are under way. */
  readonly starts = new Map<Resident, Start>();
  count = 0;
  /** Those that have called `end`. */
  private readonly ending = new Set<Instance | undefined>();
  private readonly controllers = new WeakMap<Instance, AbortController>();

  /** `onReady` hears of each timer that is due, and of each key whose instance may have to end. */
  constructor(
    readonly manager: Internals,
    readonly methods: Methods,
    readonly setup: Setup,
    readonly replies: Replies,
    readonly board: Board,
    private readonly onReady: (what: DueTimer | Resident) => void,
  ) {}

  /** Once it is false, no turn goes on. */
  isOpen(): boolean {
    return this.manager.context.member.isOpen();
  }

  residentOf(key: Key): Resident {
    let owner = this.residents.get(key);
    if (owner === undefined) {
      owner = new Resident(key);
      this.residents.set(key, owner);
    }
    return owner;
  }

  forgetIfUnused(owner: Resident): void {
    if (owner.isUnused() && this.residents.get(owner.key) === owner) this.residents.delete(owner.key);
  }

  /** Even if this throws, the key may have an instance afterwards. */
  create(owner: Resident): Instance {
    birth.instances = this;
    birth.owner = owner;
    try {
      return new this.methods.Class();
    } finally {
      birth.owner = undefined;
    }
  }

  /** The constructor of `Actor` calls this. */
  adopt(owner: Resident, instance: Instance): void {
    owner.instance = instance;
    this.board.showInstances(this.worker, ++this.count);
  }

  /** Its timers stay, unless it has called `end`. A start that has failed changes none. */
  drop(owner: Resident, how: 'saved' | 'unsaved' | 'unstarted'): void {
    const { instance } = owner;
    if (instance === undefined) return;
    owner.instance = undefined;
    if (how === 'unsaved') this.board.countUnsaved(this.worker, 1);
    this.board.showInstances(this.worker, --this.count);
    if (this.ending.delete(instance) && how !== 'unstarted') this.clearTimers(owner);
    if (owner.idleSlot >= 0) this.manager.slots.cancel(owner.idleSlot);
    owner.idleSlot = NOT_IDLING;
    this.controllers.get(instance)?.abort(droppedError());
  }

  isEnding(owner: Resident): boolean {
    return this.ending.size > 0 && this.ending.has(owner.instance);
  }

  startIdling(owner: Resident): void {
    const { slots, context } = this.manager;
    if (this.setup.idleMs === Infinity || !this.isOpen()) return;
    const tick = context.time.tickOf(context.time.deadlineAfter(this.setup.idleMs));
    if (owner.idleSlot >= 0) slots.move(owner.idleSlot, tick);
    else owner.idleSlot = slots.restoreAt(tick, this.onIdle, owner);
  }

  clearTimers(owner: Resident): void {
    for (const timer of owner.allTimers()) this.timers.clear(timer);
  }

  // What an instance does.

  setTimer(
    owner: Resident,
    instance: Instance,
    timer: string | TimerSpec,
    delayMs: number,
    args: unknown[],
  ): void {
    const { member, time } = this.manager.context;
    const { maxDataBytes } = this.setup;
    const { method, id } = this.specOf(timer, TO_SET);
    const plan = typeof timer === 'string' ? undefined : planOf(timer);
    if (isWallTime(delayMs))
      throw outOfRange('delayMs', delayMs, 'a delay and not a wall time, so subtract Date.now()');
    const timeMs = time.deadlineAfter(delayMs);
    const fields = { key: owner.key, method, id, plan, args: encodeArgs(method, args, maxDataBytes) };
    checkAlive(owner, instance);
    if (this.isEnding(owner))
      throw new TimerError(
        'ERR_HTIMER_CLOSED',
        'this actor has called end(), which clears its timers, so it can set none',
      );
    const start = this.starts.size === 0 ? undefined : this.starts.get(owner);
    if (start === undefined) this.timers.set(owner, fields, timeMs);
    else start.set(fields, timeMs, delayMs);
    // Afterwards, since a close may come between any two of the writes.
    member.checkOpen();
  }

  /** One that was dropped must leave the timers of its successor alone. */
  clearTimer(owner: Resident, instance: Instance, spec: string | TimerSpec): void {
    const { method, id } = this.specOf(spec, TO_CLEAR);
    const timer = owner.timer(nameOf(method, id));
    if (owner.instance !== instance) return;
    if (this.starts.has(owner)) this.starts.get(owner)?.clear(nameOf(method, id));
    else if (timer !== undefined) this.timers.clear(timer);
  }

  /** With both a method and an id, it looks at no other timer. */
  listTimers(owner: Resident, instance: Instance, filter: Partial<TimerSpec>): PendingTimer[] {
    checkAlive(owner, instance);
    checkOptionNames(filter, ['method', 'id']);
    const [{ timers }, { method, id }, drafts] = [this, filter, this.starts.get(owner)?.drafts];
    if (method !== undefined) this.methods.get(method);
    checkId(id);
    const isOne = method !== undefined && id !== undefined;
    const own = (isOne ? [owner.timer(nameOf(method, id)) ?? []].flat() : owner.allTimers())
      .filter((timer) => timers.isPending(timer) && !drafts?.has(timer.name))
      .map((timer) => timers.nextOf.get(timer) ?? timer);
    const drafted = isOne ? [drafts?.get(nameOf(method, id))] : [...(drafts?.values() ?? [])];
    const nowMs = timers.now();
    return [...own, ...drafted.flatMap((draft) => draft?.timer ?? [])]
      .filter(({ name }) => isOne || name === nameOf(method ?? partsOf(name).method, id ?? partsOf(name).id))
      .sort((a, b) => timers.dueMs(a) - timers.dueMs(b))
      .map((timer: ActorTimer) => {
        const { method, id, args } = timers.infoOf(timer);
        const remainingMs = Math.max(timers.dueMs(timer) - nowMs, 0);
        return { method, id, remainingMs, periodMs: timer.plan?.periodMs, args };
      });
  }

  emit(owner: Resident, instance: Instance, data: unknown): void {
    checkAlive(owner, instance);
    this.replies.emit(owner.key, data);
  }

  end(owner: Resident, instance: Instance): void {
    if (owner.instance !== instance || this.ending.has(instance)) return;
    this.ending.add(instance);
    if (owner.turn === undefined) this.onReady(owner);
  }

  signalOf(owner: Resident, instance: Instance): AbortSignal {
    const controller = this.controllers.get(instance) ?? new AbortController();
    this.controllers.set(instance, controller);
    if (owner.instance !== instance) controller.abort(droppedError());
    return controller.signal;
  }

  private readonly onIdle = ownCallback((owner: Resident): void => {
    owner.idleSlot = IS_IDLE;
    this.onReady(owner);
  });

  /** Checks what names a timer. */
  private specOf(timer: string | TimerSpec, fields: readonly string[]): TimerSpec {
    const isName = typeof timer !== 'object' || timer === null;
    if (!isName) checkOptionNames(timer, fields);
    const { method, id } = isName ? { method: timer, id: undefined } : timer;
    this.methods.get(method);
    checkId(id);
    return { method, id };
  }
}

function checkAlive(owner: Resident, instance: Instance): void {
  if (owner.instance !== instance) throw droppedError();
}

const droppedError = (): Error =>
  new TimerError('ERR_HTIMER_CLOSED', 'this instance of the actor has been dropped');
