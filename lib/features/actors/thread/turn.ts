// One event of one key: a call or a timer with the hooks around it, or the end of an instance. Each step returns
// a promise only if the actor's own code does, so a method that is not async costs none.

import type { KeptFlowTimer, PinnedFlow } from '../../../scheduler/internals.js';
import type { Ticket } from '../shared/board.js';
import { argsIn, methodIn, planIn } from '../shared/timer-format.js';
import type { EndReason } from '../shared/types.js';
import type { Instances } from './instances.js';
import type { DueTimes } from './meter.js';
import type { Instance, Method } from './methods.js';
import { isThenable, isTraced, traced } from './tracing.js';

export type Step = Promise<unknown> | undefined;

export interface IncomingCall extends Ticket {
  readonly name: string;
  readonly method: Method;
  readonly args: unknown[];
  readonly context: unknown;
}

export class Turn {
  private readonly instances: Instances;
  private readonly flow: PinnedFlow;
  /** Set if a caller waits. */
  private readonly call: IncomingCall | undefined;
  /** Set until the end of the run that this turn is for. */
  private timer: KeptFlowTimer | undefined;
  /** Set if the key has periodic timers, whose runs a slow turn must not pile up. */
  private readonly sinceMs: number | undefined;
  /** These two are set only for a timer that is monitored, the second once its method is entered. */
  private readonly dueTimes: DueTimes | undefined;
  private enteredMs: number | undefined = undefined;
  private isStarting = false;
  private isGivenUp = false;

  constructor(
    instances: Instances,
    flow: PinnedFlow,
    call: IncomingCall | undefined,
    timer: KeptFlowTimer | undefined,
  ) {
    this.instances = instances;
    this.flow = flow;
    this.call = call;
    this.timer = timer;
    if (timer !== undefined) instances.timers.runs.pace(flow, planIn(timer.data));
    this.dueTimes = timer && instances.meter?.dueTimesOf(timer);
    this.sinceMs = instances.timers.runs.busySince(flow);
  }

  /** Runs the method, on a new instance if the key has none. */
  run(): Step {
    const instance = this.flow.state as Instance | undefined;
    if (instance === undefined) return this.start();
    if (this.instances.isEnding(instance)) return this.end('ended', () => this.start());
    return this.invoke(instance);
  }

  /** Drops the key's instance after its `onEnd`, and then goes on. */
  end(reason: EndReason, next: () => Step): Step {
    const { instances, flow } = this;
    const instance = flow.state as Instance;
    // Also beforehand, in case `onEnd` hangs or its thread dies.
    if (reason === 'ended') instances.clearTimers(flow);
    const drop = (how: 'saved' | 'unsaved'): Step => {
      instances.drop(flow, how);
      return next();
    };
    return this.attempt(
      () => instance.onEnd?.(reason),
      () => drop('saved'),
      (error) => {
        instances.replies.fault(flow.flow, error);
        return drop('unsaved');
      },
    );
  }

  /** Drops the instance with no `onEnd`. What its code does later changes nothing. */
  giveUp(error: Error): void {
    this.isGivenUp = true;
    this.fail(error);
  }

  private start(): Step {
    const { instances, flow } = this;
    this.isStarting = true;
    instances.timers.beginStart(flow, this.timer);
    return this.attempt(
      () => instances.create(flow).onStart?.(),
      () => {
        this.isStarting = false;
        this.timer = instances.timers.finishStart(flow, this.timer);
        return this.invoke(flow.state as Instance);
      },
      (error) => this.fail(error),
    );
  }

  private invoke(instance: Instance): Step {
    const { instances, call, timer } = this;
    if (call !== undefined) {
      return this.attempt(
        () => this.enter(instance, call.name, call.method, call.args),
        (value) => this.finish(instance, instances.replies.result(call, value)),
        (error) => this.finish(instance, this.failure(error)),
      );
    }
    // The start may have cleared it.
    if (timer === undefined) return this.finish(instance, undefined);
    if (!instances.timers.runs.begin(timer)) return undefined;
    const name = methodIn(timer.name);
    this.enteredMs = instances.meter?.beginRun(this.dueTimes as DueTimes);
    return this.attempt(
      () => this.enter(instance, name, instances.methods.get(name), argsIn(timer.data)),
      () => this.finish(instance, undefined),
      (error) => this.finish(instance, this.failure(error), true),
    );
  }

  private enter(instance: Instance, name: string, method: Method, args: unknown[]): unknown {
    if (!isTraced()) return method.apply(instance, args);
    const { flow, call } = this;
    const kind = call === undefined ? 'timer' : 'call';
    return traced({ key: flow.flow, method: name, kind, context: call?.context }, method, instance, args);
  }

  /** The reply waits for an `onEnd`, so that a caller finds done whatever that does. */
  private finish(instance: Instance, reply: Uint8Array | undefined, hasFailed = false): Step {
    this.finishRun(hasFailed);
    if (this.instances.isEnding(instance)) {
      const kept = reply?.slice();
      return this.end('ended', () => this.answer(kept));
    }
    this.answer(reply);
    this.instances.startIdling(this.flow);
    return undefined;
  }

  /** For a start that has thrown, and for anything that has hung. */
  private fail(error: unknown): undefined {
    const { instances, flow } = this;
    this.answer(this.failure(error));
    if (this.isStarting) instances.timers.failStart(flow, this.timer);
    else this.finishRun(true);
    instances.drop(flow, this.isStarting ? 'unstarted' : 'unsaved');
  }

  private finishRun(hasFailed: boolean): void {
    const { runs } = this.instances.timers;
    if (this.sinceMs !== undefined) runs.noteBusy(this.flow, this.sinceMs);
    if (this.timer === undefined) return;
    if (this.enteredMs !== undefined) this.instances.meter?.endRun(this.enteredMs);
    runs.finish(this.timer, hasFailed);
    this.timer = undefined;
  }

  /** Returns the reply for a throw. With no caller, it is a fault of the key. */
  private failure(error: unknown): Uint8Array | undefined {
    const { replies } = this.instances;
    if (this.call !== undefined) return replies.failure(this.call, error);
    return void replies.fault(this.flow.flow, error, this.timer);
  }

  private answer(reply: Uint8Array | undefined): undefined {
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
