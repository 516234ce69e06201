// One turn of one key: a call or a timer with the hooks around it, or the end of an instance. Each step returns
// a promise only if the actor's own code does, so a method that is not async costs none.

import type { HandlerTimeout } from '../../../scheduler/internals.js';
import { isThenable } from '../../../util/base/check.js';
import type { Linked } from '../../../util/containers/list.js';
import type { Ticket } from '../shared/board.js';
import { RESULT } from '../shared/protocol.js';
import type { EndReason } from '../shared/types.js';
import type { Instances } from './instances.js';
import type { Instance, Method } from './methods.js';
import type { Reply } from './replies.js';
import type { ActorTimer, Resident } from './resident.js';
import { Start } from './start.js';
import { isTraced, TracedRun } from './tracing.js';

export type Step = Promise<unknown> | undefined;

export interface IncomingCall extends Ticket {
  readonly name: string;
  readonly method: Method;
  readonly args: unknown[];
  readonly context: unknown;
}

export class Turn implements Linked<Turn> {
  // These are set while the turn awaits something.
  timeout: HandlerTimeout<Turn> | undefined = undefined;
  previous: Turn | undefined = undefined;
  next: Turn | undefined = undefined;
  /** Set if the key has periodic timers, whose runs a slow turn must not pile up. */
  private readonly sinceMs: number | undefined;
  /** These two are set only for a timer that is monitored, the second once its method is entered. */
  private readonly meterBegin: (() => () => void) | undefined;
  private meterEnd: (() => void) | undefined = undefined;
  private span: TracedRun | undefined = undefined;
  private isGivenUp = false;

  /** `timer` stays set until the end of its run. */
  constructor(
    private readonly instances: Instances,
    readonly owner: Resident,
    private readonly call: IncomingCall | undefined,
    private timer: ActorTimer | undefined,
  ) {
    const { timers } = instances;
    this.meterBegin = timer && timers.meter?.prepareRun(timer, timers.dueMs(timer));
    this.sinceMs = owner.history && timers.now();
    owner.turn = this;
  }

  /** Runs the method, on a new instance if the key has none. */
  run(): Step {
    const { instance } = this.owner;
    return instance === undefined ? this.begin() : this.invoke(instance);
  }

  /** Drops the key's instance after its `onEnd`. A result that has waited for that gives way to what it throws. */
  end(reason: EndReason, reply?: Reply): Step {
    const { instances, owner } = this;
    // Also beforehand, in case `onEnd` hangs or its thread dies.
    if (reason === 'ended') instances.clearTimers(owner);
    return this.attempt(
      () => owner.instance?.onEnd?.(reason),
      () => {
        instances.drop(owner, 'saved');
        return this.answer(reply);
      },
      (error) => {
        instances.replies.fault(owner.key, error);
        instances.drop(owner, 'unsaved');
        return this.answer(reply?.kind === RESULT ? instances.replies.failure(error) : reply);
      },
    );
  }

  /** Drops the instance with no `onEnd`. What its code does later changes nothing. */
  giveUp(error: Error): void {
    this.isGivenUp = true;
    this.span?.conclude({ error });
    this.fail(error);
  }

  private begin(): Step {
    const { instances, owner } = this;
    const start = new Start(instances.timers, owner, this.timer);
    instances.starts.set(owner, start);
    return this.attempt(
      () => instances.create(owner).onStart?.(),
      () => {
        instances.starts.delete(owner);
        this.timer = start.succeed();
        return this.invoke(owner.instance as Instance);
      },
      (error) => this.fail(error),
    );
  }

  private invoke(instance: Instance): Step {
    const { instances, call, timer } = this;
    if (call !== undefined) {
      return this.attempt(
        () => this.enter(instance, call.name, call.method, call.args),
        (value) => this.finish(instances.replies.result(value)),
        (error) => this.finish(this.failure(error)),
      );
    }
    const { timers, methods } = instances;
    // The start may have cleared it.
    if (timer === undefined) return this.finish(undefined);
    if (!timers.begin(timer)) return undefined;
    this.meterEnd = this.meterBegin?.();
    return this.attempt(
      () => {
        const { method, args } = timers.infoOf(timer);
        return this.enter(instance, method, methods.get(method), args);
      },
      () => this.finish(undefined),
      (error) => this.finish(this.failure(error), true),
    );
  }

  private enter(instance: Instance, name: string, method: Method, args: unknown[]): unknown {
    if (!isTraced()) return method.apply(instance, args);
    const kind = this.call === undefined ? 'timer' : 'call';
    this.span = new TracedRun({ key: this.owner.key, method: name, kind, context: this.call?.context });
    return this.span.run(() => method.apply(instance, args));
  }

  /** The reply waits for an `onEnd`, so that a caller finds done whatever that does. */
  private finish(reply: Reply | undefined, hasFailed = false): Step {
    this.finishRun(hasFailed);
    if (this.instances.isEnding(this.owner)) return this.end('ended', reply);
    this.answer(reply);
    this.instances.startIdling(this.owner);
    return undefined;
  }

  /** For a start that has thrown, and for anything that has hung. */
  private fail(error: unknown): undefined {
    const start = this.instances.starts.get(this.owner);
    this.answer(this.failure(error));
    this.instances.starts.delete(this.owner);
    if (start === undefined) this.finishRun(true);
    else start.fail();
    this.instances.drop(this.owner, start === undefined ? 'unsaved' : 'unstarted');
  }

  private finishRun(hasFailed: boolean): void {
    const { timers } = this.instances;
    const { history } = this.owner;
    const wasSlow =
      history !== undefined && timers.now() - (this.sinceMs ?? Infinity) >= history.shortestPeriodMs;
    if (wasSlow) history.slowUntilMs = timers.now();
    if (this.timer === undefined) return;
    this.meterEnd?.();
    timers.finish(this.timer, hasFailed);
    this.timer = undefined;
  }

  /** Returns the reply for a throw. With no caller, it is a fault of the key. */
  private failure(error: unknown): Reply | undefined {
    const { replies, timers } = this.instances;
    if (this.call !== undefined) return replies.failure(error);
    return void replies.fault(this.owner.key, error, this.timer && timers.infoOf(this.timer));
  }

  private answer(reply: Reply | undefined): undefined {
    if (reply !== undefined) this.instances.replies.answer(this.call as IncomingCall, reply);
  }

  private isOver(): boolean {
    return this.isGivenUp || !this.instances.isOpen();
  }

  private attempt(
    action: () => unknown,
    onValue: (value: unknown) => Step,
    onError: (error: unknown) => Step,
  ): Step {
    let value: unknown;
    try {
      value = action();
      if (isThenable(value)) {
        return Promise.resolve(value).then(
          (result) => (this.isOver() ? undefined : onValue(result)),
          (error) => (this.isOver() ? undefined : onError(error)),
        );
      }
    } catch (error) {
      return onError(error);
    }
    return onValue(value);
  }
}
