// Checks the arguments of remote calls, and finds the outbox for each.

import { badChoice, badNumber, checkBoolean, wantsRef, wrongType } from '../../util/base/check.js';
import { checkData, kindOf } from '../../util/base/data.js';
import { TimerError } from '../../util/base/errors.js';
import type { RemoteOptions, Target, TimerData, TimerId } from '../../util/base/types.js';
import { FULL_RINGS } from '../group/layout.js';
import { membershipsOf } from '../group/membership.js';
import type { Context } from '../local/context.js';
import { checkedOwner } from '../local/ids.js';
import { checkTimerOptions, TIMER_OPTIONS } from '../local/period.js';
import { addCommand, HAS_LISTENER, handlerOf, NULL_HANDLER, ONE_SHOT, optionBits } from '../ring/messages.js';
import type { Outbox } from './outbox.js';
import type { Results } from './results.js';
import { checkedListener, type ResultListener } from './waiting.js';

const REMOTE_OPTIONS = ['notify', ...TIMER_OPTIONS];

const NO_NAME = Symbol();

export class Sender {
  private readonly self = this.context.member;
  private readonly memberships = membershipsOf(this.self.group);
  private readonly handlerNumbers = new Map<string | null, number>(
    this.self.group.handlers.map((name, number) => [name, number]),
  );
  /** The handler of the last add. Adds come in runs for one handler, and need not all look it up. */
  private lastName: string | symbol = this.self.group.handlers[0] ?? NO_NAME;
  private lastNumber = 0;
  /** For each handler, the worker that `'any'` chose last. */
  private readonly lastChoices = new Uint8Array(NULL_HANDLER + 1).fill(this.self.worker);

  constructor(
    readonly context: Context,
    readonly results: Results,
    /** Whether the event loop drives the manager, so that a request which waits is sure to be sent. */
    readonly isStarted: () => boolean,
  ) {}

  ownerOf(id: TimerId): number {
    return checkedOwner(id, this.self.worker, this.memberships.length);
  }

  /** @inline Sender.checkAdd, Sender.sendAdd when inlined */
  add(
    worker: Target,
    timeMs: number,
    handler: string | null,
    data: TimerData,
    onResult: unknown,
    options: RemoteOptions | undefined,
  ): TimerId | null {
    const listener = checkedListener(onResult);
    const command = this.checkAdd(worker, handler, data, listener, options);
    const id = this.sendAdd(worker, command, timeMs, options?.periodMs ?? ONE_SHOT, data, listener);
    if (id === null) this.self.counts[FULL_RINGS]++;
    return id;
  }

  /** Sends a reset or a cancel. @inline Outbox.sendChange when inlined */
  change(command: number, id: TimerId, timeMs: number, onResult: unknown): boolean {
    const owner = this.ownerOf(id);
    const listener = checkedListener(onResult);
    this.self.checkOpen();
    const outbox = this.results.outbox(owner);
    return (
      outbox.sendChange(command, id, timeMs, listener) ||
      this.waitIfStarted(outbox, command, id, timeMs, listener)
    );
  }

  /** Deals with a reset or a cancel that has found its ring full. Returns whether it waits. */
  waitIfStarted(
    outbox: Outbox,
    command: number,
    id: TimerId,
    timeMs: number,
    listener: ResultListener,
  ): boolean {
    this.self.counts[FULL_RINGS]++;
    const mayWait = this.isStarted() && outbox.mayWait();
    if (mayWait) outbox.waitWith(command, id, timeMs, listener);
    return mayWait;
  }

  /** Checks all of an add but its time, and returns its command. */
  checkAdd(
    worker: Target,
    handler: string | null,
    data: TimerData,
    listener: ResultListener,
    options: RemoteOptions | undefined,
  ): number {
    const { group } = this.self;
    if (!(typeof worker === 'number' && worker >>> 0 === worker && worker < this.memberships.length)) {
      this.checkAny(worker);
    }
    const flags = options === undefined ? 0 : this.checkOptions(options, listener);
    const number = handler === this.lastName ? this.lastNumber : this.numberOf(handler, options);
    checkData(data, group.layout.maxDataBytes, 'group');
    this.self.checkOpen();
    return addCommand(number, kindOf(data)) | flags | (listener === undefined ? 0 : HAS_LISTENER);
  }

  /** Sends an add that has been checked. Returns null if there is no room. @inline Outbox.sendAdd when inlined */
  sendAdd(
    worker: Target,
    command: number,
    timeMs: number,
    periodMs: number,
    data: TimerData,
    listener: ResultListener,
  ): TimerId | null {
    const outbox = this.route(worker, command);
    if (outbox === undefined) throw this.goneError(worker, command);
    return outbox.sendAdd(command, timeMs, periodMs, data, listener);
  }

  /** Returns the outbox for an add, or undefined if no worker is there to take the add. */
  route(worker: Target, command: number): Outbox | undefined {
    if (typeof worker !== 'number') return this.choose(command);
    const outbox = this.results.outbox(worker);
    return outbox.isTargetGone() ? undefined : outbox;
  }

  goneError(worker: Target, command: number): TimerError {
    const message =
      worker === 'any'
        ? `no attached worker serves '${this.self.group.handlers[handlerOf(command)]}'. Wait for one, or name a worker`
        : `worker ${worker} is gone. Choose another, or attach a new manager under that id`;
    return new TimerError('ERR_HTIMER_WORKER_GONE', message);
  }

  /** Chooses a worker for `'any'`, by turns among those that can take the add. A worker whose ring is full is the last resort. */
  private choose(command: number): Outbox | undefined {
    const { memberships, lastChoices } = this;
    const handler = handlerOf(command);
    const last = lastChoices[handler];
    let full: Outbox | undefined;
    for (let step = 1; step <= memberships.length; step++) {
      const membership = memberships[(last + step) % memberships.length];
      if (!membership.isAttached() || !(handler === NULL_HANDLER || membership.serves(handler))) continue;
      const outbox = this.route(membership.worker, command);
      if (outbox?.hasRoomFor(command)) {
        lastChoices[handler] = membership.worker;
        return outbox;
      }
      full ??= outbox;
    }
    return full;
  }

  private checkAny(worker: Target): void {
    if (worker === 'any') return;
    throw badNumber('worker', worker, `an integer from 0 to ${this.memberships.length - 1}, or 'any'`);
  }

  private checkOptions(options: RemoteOptions, listener: ResultListener): number {
    checkTimerOptions(options, this.self.group.scale.maxMs, REMOTE_OPTIONS);
    const { missed, notify = false } = options;
    checkBoolean('notify', notify);
    if (notify && listener === undefined)
      throw wrongType('onResult', listener, 'a function when notify is set');
    return optionBits(missed, notify, wantsRef(options));
  }

  private numberOf(handler: string | null, options: RemoteOptions | undefined): number {
    const number = this.handlerNumbers.get(handler);
    if (number !== undefined) {
      this.lastName = handler as string;
      this.lastNumber = number;
      return number;
    }
    if (handler !== null) throw badChoice('handler', handler, this.self.group.handlers);
    if (options?.notify !== true) throw wrongType('handler', handler, 'a name unless notify is set');
    return NULL_HANDLER;
  }
}
