// The keys and instances on one thread.

import { type Internals, ownCallback } from '../../../core/manager/internals.js';
import { TimerError } from '../../../util/base/errors.js';
import type { Board } from '../shared/board.js';
import type { Setup } from '../shared/protocol.js';
import type { Key } from '../shared/types.js';
import type { Instance, Methods } from './methods.js';
import type { Replies } from './replies.js';
import { type DueTimer, IS_IDLE, NOT_IDLING, Resident } from './resident.js';
import type { Start } from './start.js';
import { ActorTimers } from './timers.js';

/** How the constructor of `Actor` learns whose it is, before any field of a subclass is set. */
export const birth: { instances?: Instances; owner?: Resident } = {};

export class Instances {
  readonly residents = new Map<Key, Resident>();
  private readonly worker = this.manager.context.member.worker;
  readonly timers = new ActorTimers(this.manager, this.setup.gauges?.[this.worker], this.onReady);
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
}

export const droppedError = (): Error =>
  new TimerError('ERR_HTIMER_CLOSED', 'this instance of the actor has been dropped');
