// The calls that have not settled. Each settles once: by its reply, its timeout, its signal, a death or the close.

import { type Internals, ownCallback } from '../../../core/manager/internals.js';
import { hashOfFlow, homeOf, Shares } from '../../../scheduler/internals.js';
import { type Abortable, AbortError, followSignal, leaveSignal, signalOf } from '../../../util/base/abort.js';
import { show } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import { type Linked, List } from '../../../util/containers/list.js';
import { checkSpan } from '../../workers/options.js';
import type { Decoder } from '../codec/decoder.js';
import type { Encoder } from '../codec/encoder.js';
import type { Board } from '../shared/board.js';
import type { ActorSettings } from '../shared/options.js';
import { begin, CALL, finish, MAX_EVENT_BYTES, piecesOf, RESULT } from '../shared/protocol.js';
import type { CallOptions, Key } from '../shared/types.js';
import { type Courier, NOT_SENT, type Parcel } from './courier.js';

const CALL_OPTIONS = ['signal', 'timeoutMs'];
const NO_TIMER = 0;
/** The pending calls share this many bytes as they do `maxPendingCalls`, so a long one counts as several. */
const MAX_PENDING_BYTES = 2 ** 30;

interface PendingCall extends Linked<PendingCall>, Parcel {
  readonly method: string;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: unknown) => void;
  readonly weight: number;
  readonly timeoutMs: number;
  timer: number;
  readonly signal: AbortSignal | undefined;
  onAbort: Abortable | undefined;
}

export class Calls {
  private readonly internals: Internals;
  private readonly courier: Courier;
  private readonly board: Board;
  private readonly workers: readonly number[];
  private readonly settings: ActorSettings;
  private readonly shares: Shares;
  /** In the order in which they were made, and by their slots. */
  private readonly inOrder = new List<PendingCall>();
  private readonly bySlot: (PendingCall | undefined)[];
  private readonly freeSlots: number[] = [];
  /** It includes those whose replies wait behind messages. */
  private unsettled = 0;
  private isClosed = false;
  private onEmpty: (() => void) | undefined = undefined;

  constructor(
    internals: Internals,
    board: Board,
    courier: Courier,
    workers: readonly number[],
    settings: ActorSettings,
  ) {
    this.internals = internals;
    this.courier = courier;
    this.board = board;
    this.bySlot = workers.map(() => undefined);
    this.workers = workers;
    this.settings = settings;
    this.shares = new Shares(settings.maxPendingCalls, workers);
  }

  count(): number {
    return this.unsettled;
  }

  /** How many have not begun, by their workers. */
  countWaiting(): number[] {
    const counts = new Array<number>(this.workers.length + 1).fill(0);
    for (const call of this.all())
      if (call.ticket === NOT_SENT || this.board.isOffered(call)) counts[call.worker]++;
    return counts;
  }

  make(key: Key, method: string, args: unknown[], options: CallOptions | undefined): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const hash = hashOfFlow(key, 'key');
      const worker = homeOf(this.workers, hash);
      const signal = options === undefined ? undefined : signalOf(options, CALL_OPTIONS);
      const { timeoutMs = this.settings.timeoutMs } = options ?? this.settings;
      checkSpan('timeoutMs', timeoutMs);
      const message = this.encode(method, args);
      const weight = Math.ceil((message.length * this.settings.maxPendingCalls) / MAX_PENDING_BYTES);
      const parts =
        message.length <= MAX_EVENT_BYTES
          ? [message.slice()]
          : Array.from(piecesOf(message), (piece) => piece.slice());
      if (signal?.aborted) throw notBegun(new AbortError(signal.reason));
      if (this.isClosed) throw notBegun(closedError());
      if (!this.shares.take(key, worker, weight)) throw notBegun(this.fullError(key));
      const slot = this.freeSlots.pop() ?? this.bySlot.length;
      const call: PendingCall = {
        key,
        hash,
        method,
        worker,
        resolve,
        reject,
        slot,
        ticket: NOT_SENT,
        parts,
        waiters: undefined,
        weight,
        timeoutMs,
        timer: NO_TIMER,
        signal,
        onAbort: undefined,
        previous: undefined,
        next: undefined,
      };
      this.watch(call);
      this.courier.send(call);
    });
  }

  /** Returns the call that a reply is for, which keeps only its share. Undefined if it has settled in another way. */
  takeAnswered(slot: number, ticket: number): PendingCall | undefined {
    const call = this.bySlot[slot];
    if (call?.ticket !== ticket) return undefined;
    this.remove(call);
    return call;
  }

  /** `reply` has got as far as what was returned or thrown. There may be no memory for that. */
  settle(call: PendingCall, kind: number, reply: Decoder): void {
    const { resolve, reject } = call;
    this.giveBack(call);
    try {
      if (kind === RESULT) resolve(reply.value());
      else reject(asBegun(reply.thrown()));
    } catch (error) {
      reject(error);
    }
  }

  /** A thread has died. The calls that had begun there reject, and the others wait for the next. */
  recover(worker: number, errorOf: (call: string) => Error): void {
    this.courier.shut(worker);
    for (const call of this.all())
      if (call.worker === worker && !this.courier.withdraw(call)) this.fail(call, errorOf(nameOf(call)));
  }

  /** A thread is ready. */
  resend(worker: number): void {
    this.courier.reopen(
      worker,
      this.all().filter((call) => call.worker === worker && call.ticket === NOT_SENT),
    );
  }

  refuseNew(): void {
    this.isClosed = true;
  }

  async allSettled(): Promise<void> {
    if (this.inOrder.length > 0) await new Promise<void>((resolve) => (this.onEmpty = resolve));
  }

  failAll(): void {
    for (const call of this.all()) this.fail(call, closedError());
  }

  private encode(method: string, args: unknown[]): Uint8Array {
    const { context, maxDataBytes } = this.settings;
    const encoder = begin(CALL);
    // The slot and the ticket are filled in when it is sent.
    encoder.skipFixed();
    encoder.skipFixed();
    encoder.own(method);
    const size = encoder.list(args, method, maxDataBytes);
    if (context !== undefined) putContext(encoder, context, method, maxDataBytes - size);
    return finish(encoder);
  }

  private watch(call: PendingCall): void {
    this.bySlot[call.slot] = call;
    this.inOrder.push(call);
    this.unsettled++;
    if (call.timeoutMs !== Infinity)
      call.timer = this.internals.slots.add(call.timeoutMs, this.timeOut, call);
    if (call.signal === undefined) return;
    call.onAbort = { abort: (reason) => this.fail(call, new AbortError(reason)) };
    followSignal(call.signal, call.onAbort);
  }

  private fullError(key: Key): TimerError {
    const max = this.settings.maxPendingCalls;
    return new TimerError(
      'ERR_HTIMER_FULL',
      `${max - this.shares.free} of maxPendingCalls (${max}) are pending, ${this.shares.heldBy(key)} of them on ${show(key)}, where a long one counts as several, and one key or thread gets only a share. Await some before you make more`,
    );
  }

  private readonly timeOut = ownCallback((call: PendingCall): void => {
    call.timer = NO_TIMER;
    // A reply that is on its way wins, however long this thread takes to get to it.
    if (call.ticket !== NOT_SENT && this.board.isAnswered(call)) return;
    this.fail(
      call,
      new DOMException(`${nameOf(call)} has timed out after ${call.timeoutMs} ms`, 'TimeoutError'),
    );
  });

  private fail(call: PendingCall, error: Error): void {
    const hasBegun = !this.courier.withdraw(call);
    this.remove(call);
    this.giveBack(call);
    call.reject(Object.assign(error, { hasBegun }));
  }

  private remove(call: PendingCall): void {
    if (call.timer !== NO_TIMER) this.internals.slots.cancel(call.timer);
    if (call.onAbort !== undefined) leaveSignal(call.signal, call.onAbort);
    this.inOrder.remove(call);
    this.bySlot[call.slot] = undefined;
    this.freeSlots.push(call.slot);
    if (this.inOrder.length === 0) this.onEmpty?.();
  }

  private giveBack({ key, worker, weight }: PendingCall): void {
    this.unsettled--;
    this.shares.giveBack(key, worker, weight);
  }

  private all(): PendingCall[] {
    const calls: PendingCall[] = [];
    for (let call = this.inOrder.first; call !== undefined; call = call.next) calls.push(call);
    return calls;
  }
}

/** `room` is what the arguments have left of `maxDataBytes`. */
function putContext(encoder: Encoder, context: () => unknown, method: string, room: number): void {
  let problem = 'has thrown';
  try {
    const value = context();
    problem = 'gave a value that cannot be sent';
    if (value === undefined) encoder.own(value);
    else encoder.value(value, 'beside the arguments, it', room);
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message : show(cause);
    const Class = cause instanceof RangeError ? RangeError : TypeError;
    throw notBegun(new Class(`the option context ${problem} for a call of ${method}: ${reason}`, { cause }));
  }
}

/** A method may pass on the error of some other call, which must not make its own seem safe to repeat. */
function asBegun(thrown: unknown): unknown {
  const isMisleading = (thrown as { hasBegun?: unknown } | undefined)?.hasBegun === false;
  return isMisleading ? Object.assign(thrown as object, { hasBegun: true }) : thrown;
}

const nameOf = ({ method, key }: PendingCall): string => `the call of ${method} on ${show(key)}`;
const notBegun = (error: Error): Error => Object.assign(error, { hasBegun: false });
const closedError = (): Error => new TimerError('ERR_HTIMER_CLOSED', 'the actors are closed');
