// One worker's actors. It makes a turn of each event of the pinned queue, which keeps a key's turns in order.

import type { TimerManager } from '../../../core/manager/timer-manager.js';
import {
  type Event,
  internalsOfPort,
  type KeptFlowTimer,
  type PinnedFlow,
  type PinnedQueue,
  type PortInternals,
} from '../../../scheduler/internals.js';
import { EventPort } from '../../../scheduler/port.js';
import type { FailedEvent } from '../../../scheduler/shared/types.js';
import { show } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import { Decoder } from '../codec/decoder.js';
import { Board, bucketOf, type Ticket } from '../shared/board.js';
import * as protocol from '../shared/protocol.js';
import type { EndReason, Key } from '../shared/types.js';
import { Ends } from './ends.js';
import { Instances, LAST, TO_END } from './instances.js';
import { IDLE, type Instance, type Methods } from './methods.js';
import { Replies } from './replies.js';
import { Throttle } from './throttle.js';
import { type IncomingCall, type Step, Turn } from './turn.js';

export class Server {
  readonly port: PortInternals;
  /** The turns that are awaiting something. */
  readonly awaiting = new Map<Key, Turn>();
  private readonly setup: protocol.Setup;
  private readonly board: Board;
  private readonly worker: number;
  private readonly queue: PinnedQueue;
  private readonly throttle: Throttle;
  private readonly replies: Replies;
  private readonly instances: Instances;
  private readonly assembler = new protocol.Assembler();
  private readonly ends: Ends;
  /** Set once the last call has come, and every instance has been given a turn in which to end. */
  private isEndingAll = false;

  /** Something must then drive the manager. */
  constructor(methods: Methods, timers: TimerManager, setup: protocol.Setup) {
    const handlers = {
      [protocol.CALLS]: this.onEvent,
      [protocol.CONTROL]: this.onControl,
      [protocol.SWEEP]: this.sweep,
    };
    const port = internalsOfPort(
      new EventPort(timers, setup.scheduler, { handlers: handlers as never, onError: this.onError }),
    );
    this.port = port;
    this.setup = setup;
    this.board = new Board(setup.board, setup.workers.length);
    this.worker = timers.workerId;
    this.queue = port.pinnedQueue(protocol.CALLS);
    this.throttle = new Throttle(this.queue, this.board, this.worker);
    this.replies = new Replies(port, this.board, this.worker, setup.maxDataBytes, this.throttle.hearWeight);
    this.instances = new Instances(methods, setup, port, this.queue, this.replies, this.board);
    this.ends = new Ends(this.queue);
    this.queue.setHeld(true);
    port.postTo(this.worker, protocol.CONTROL, protocol.TAKE_OVER);
  }

  private readonly onControl = ({ data, hash }: Event): void => {
    if (data === protocol.TAKEN) this.throttle.resume(bucketOf(hash));
    else if (data === protocol.TAKE_OVER) this.takeOver();
    else if (data === protocol.RELEASE) this.release();
    else this.endAll(data as number);
  };

  private takeOver(): void {
    this.instances.timers.takeOver();
    this.replies.ready();
    if (!this.board.isHeld()) this.release();
  }

  private release(): void {
    this.instances.timers.runs.readyMs = this.queue.timers.now();
    this.queue.setHeld(false);
  }

  private readonly onEvent = (event: Event): Step => {
    const flow = this.queue.recordOf(event);
    if (event.timer === IDLE) return this.end(flow, 'idle');
    if (event.timer !== undefined) return this.onTimer(flow, flow.timer(event.timer) as KeptFlowTimer);
    if (event.data === TO_END) return this.end(flow, undefined);
    if (event.data === LAST) return this.end(flow, 'closed');
    const message = this.assembler.add(event.flow, event.data as Uint8Array);
    return message && this.onCall(flow, new Decoder(message));
  };

  private onCall(flow: PinnedFlow, decoder: Decoder): Step {
    const ticket = ticketIn(decoder);
    if (!this.board.begin(ticket)) return undefined;
    let call: IncomingCall;
    try {
      const name = decoder.name();
      const method = this.instances.methods.get(name);
      const args = decoder.value() as unknown[];
      const context = this.setup.hasContext ? decoder.value() : undefined;
      call = { slot: ticket.slot, ticket: ticket.ticket, name, method, args, context };
    } catch (error) {
      return void this.replies.answer(ticket, this.replies.failure(ticket, error));
    }
    // This call may make an instance, which must end too.
    if (this.isEndingAll) this.instances.close(flow);
    const turn = new Turn(this.instances, flow, call, undefined);
    return this.follow(flow, turn, turn.run());
  }

  private onTimer(flow: PinnedFlow, timer: KeptFlowTimer): Step {
    if (this.board.isClosing()) return undefined;
    // An instance that has called `end` between its methods takes its timers with it.
    if (this.instances.isEnding(flow.state as Instance)) return this.end(flow, 'ended');
    if (flow.state === undefined && !this.instances.timers.failedStarts.mayTry(timer)) return undefined;
    const turn = new Turn(this.instances, flow, undefined, timer);
    return this.follow(flow, turn, turn.run());
  }

  /** An instance that has called `end` ends for that reason, whatever has given it this turn. */
  private end(flow: PinnedFlow, given: EndReason | undefined): Step {
    const reason = this.instances.isEnding(flow.state as Instance) ? 'ended' : given;
    const turn = new Turn(this.instances, flow, undefined, undefined);
    const step =
      flow.state === undefined || reason === undefined ? undefined : turn.end(reason, () => undefined);
    if (step !== undefined) this.ends.add(turn);
    this.ends.letNext(undefined);
    return this.follow(flow, turn, step);
  }

  private follow({ flow }: PinnedFlow, turn: Turn, step: Step): Step {
    if (step === undefined) return undefined;
    this.awaiting.set(flow, turn);
    return step.then(() => this.forget(flow, turn));
  }

  private forget(flow: Key, turn: Turn): void {
    if (this.awaiting.get(flow) === turn) this.awaiting.delete(flow);
    this.ends.letNext(turn);
  }

  /** The queue's `timeoutMs` is `hangMs`. Anything else that gets here is a failure with no caller. */
  private readonly onError = (error: unknown, { flow }: FailedEvent): void => {
    const turn = this.awaiting.get(flow);
    if (turn !== undefined) this.forget(flow, turn);
    if (turn === undefined || (error as Error).name !== 'TimeoutError') {
      this.replies.fault(flow, error);
    } else {
      const message = `actor ${show(flow)} has awaited something for hangMs (${this.setup.hangMs} ms), and was dropped`;
      turn.giveUp(Object.assign(new TimerError('ERR_HTIMER_WORKER_HUNG', message), { hasBegun: true }));
    }
  };

  /** Frees the memory of a key's withdrawn calls. A later piece of a call goes the way of its first. */
  private readonly sweep = ({ flow }: Event): void => {
    const isWithdrawn = (head: Uint8Array): boolean => !this.board.isOffered(ticketIn(new Decoder(head)));
    const begun = this.assembler.byFlow.get(flow);
    let isUnwanted = begun === undefined || isWithdrawn(begun[0]);
    if (isUnwanted) this.assembler.byFlow.delete(flow);
    this.queue.sweep(flow, ({ timer, data }) => {
      if (timer !== undefined || typeof data !== 'object') return false;
      const head = protocol.headOf(data);
      if (head !== undefined) isUnwanted = isWithdrawn(head);
      return isUnwanted;
    });
  };

  /** What was meant for an earlier thread comes ahead of the calls that were sent again, and has been withdrawn. */
  private endAll(ticket: number): void {
    if (!this.board.begin({ slot: protocol.closeSlotOf(this.worker), ticket })) return;
    this.isEndingAll = true;
    if (this.board.concurrency() !== Infinity) this.ends.limit(this.board.concurrency());
    this.throttle.resumeAll();
    this.instances.closeAll();
  }
}

function ticketIn(decoder: Decoder): Ticket {
  decoder.integer();
  return { slot: decoder.integer(), ticket: decoder.integer() };
}
