// The calls that have not settled. Each settles once: by its reply, its timeout, its signal, a death or the close.
// They share `maxPendingCalls` as the scheduler shares its room, so that a key or a thread that is stuck leaves some for the others.

import { type Internals, ownCallback } from '../../../core/manager/internals.js';
import { hashOfFlow, homeOf, roomFor } from '../../../scheduler/internals.js';
import { AbortError, onCutShort, signalOf } from '../../../util/base/abort.js';
import { show } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import { type Linked, List } from '../../../util/containers/list.js';
import { checkSpan } from '../../workers/options.js';
import type { Decoder } from '../codec/decoder.js';
import type { Encoder } from '../codec/encoder.js';
import type { Encoded } from '../codec/memory.js';
import { recycle } from '../codec/writer.js';
import type { Board } from '../shared/board.js';
import type { ActorSettings } from '../shared/options.js';
import type { Parcel } from '../shared/pipe.js';
import { begin, CALL, finish, NO_BYTES, RESULT, tagOf, WITHDRAWAL } from '../shared/protocol.js';
import type { CallOptions, Key, ActorRef as Methods, Unstated } from '../shared/types.js';
import type { Links } from './links.js';

const CALL_OPTIONS = ['signal', 'timeoutMs'];
const NO_TIMER = -1;
/** The pending calls share this many bytes as they do `maxPendingCalls`, so a long one counts as several. */
const MAX_PENDING_BYTES = 2 ** 30;

class PendingCall implements Linked<PendingCall> {
  previous: PendingCall | undefined = undefined;
  next: PendingCall | undefined = undefined;
  slot = 0;
  ticket = 0;
  /** Set if the message has had to wait for room. */
  parcel: Parcel | undefined = undefined;
  /** A call with the usual timeout has the tick of that, and any other has a timer. */
  timeoutTick = Infinity;
  timer = NO_TIMER;
  leaveSignal: (() => void) | undefined = undefined;

  /** `message` is kept, since a death may take what was sent before the call has begun. */
  constructor(
    readonly key: Key,
    readonly method: string,
    readonly worker: number,
    readonly message: Encoded,
    readonly weight: number,
    readonly resolve: (result: unknown) => void,
    readonly reject: (error: unknown) => void,
  ) {}
}

/**
 * What `get` returns. The caller's thread never loads the class, so any name may be a method. Its fields are private,
 * since logging a proxy shows its target.
 */
class ActorRef {
  readonly #calls: Calls;
  readonly #key: Key;
  readonly #options: CallOptions | undefined;

  constructor(calls: Calls, key: Key, options: CallOptions | undefined) {
    this.#calls = calls;
    this.#key = key;
    this.#options = options;
  }

  static readonly handler: ProxyHandler<ActorRef> = {
    get(ref, name) {
      if (typeof name === 'symbol')
        return name === Symbol.toPrimitive ? () => `actor ${show(ref.#key)}` : undefined;
      // `await` and `JSON.stringify` look for these, and must not make calls.
      if (name === 'then' || name === 'toJSON') return undefined;
      return (...args: unknown[]) => ref.#calls.make(ref.#key, name, args, ref.#options);
    },
  };
}

export class Calls {
  /** In the order in which they were made. */
  readonly unsettled = new List<PendingCall>();
  /** Those that have no reply yet. */
  private readonly bySlot: (PendingCall | undefined)[] = [];
  private readonly freeSlots: number[] = [];
  /** The calls with the usual timeout run out in the order of their making, and so share one timer. */
  private sharedTimer = NO_TIMER;
  /** Once it is set, new calls are refused. */
  isClosed = false;
  /** The weight of the calls: in all, and on each worker. */
  private held = 0;
  readonly heldByWorker = new Int32Array(this.workers.length + 1);
  /** No key can have used up its share while most of the room is free, so keys are counted only from then on. */
  private heldByKey: Map<Key, number> | undefined = undefined;

  constructor(
    private readonly internals: Internals,
    private readonly board: Board,
    private readonly links: Links,
    private readonly workers: readonly number[],
    private readonly settings: ActorSettings,
    private readonly onSettled: () => void,
  ) {}

  refTo(key: Key, options: CallOptions | undefined): Methods<Unstated> {
    return new Proxy(new ActorRef(this, key, options), ActorRef.handler) as never;
  }

  /** How many have not begun, by their workers. */
  countWaiting(): number[] {
    const counts = new Array<number>(this.workers.length + 1).fill(0);
    for (const call of this.unanswered()) if (this.board.isOffered(call)) counts[call.worker]++;
    return counts;
  }

  make(key: Key, method: string, args: unknown[], options: CallOptions | undefined): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const worker = homeOf(this.workers, hashOfFlow(key, 'key'));
      const signal = options === undefined ? undefined : signalOf(options, CALL_OPTIONS);
      const { timeoutMs = this.settings.timeoutMs } = options ?? this.settings;
      if (options !== undefined) checkSpan('timeoutMs', timeoutMs);
      const message = this.encode(key, method, args);
      const weight = Math.ceil((message.length * this.settings.maxPendingCalls) / MAX_PENDING_BYTES);
      if (signal?.aborted) throw notBegun(new AbortError(signal.reason));
      if (this.isClosed) throw notBegun(closedError());
      if (!this.hasRoom(key, worker)) throw notBegun(this.fullError(key));
      this.hold(key, worker, weight);
      const call = new PendingCall(key, method, worker, message, weight, resolve, reject);
      this.watch(call, timeoutMs);
      if (signal !== undefined)
        call.leaveSignal = onCutShort(this.internals, signal, (error) => this.fail(call, error));
      this.send(call);
    });
  }

  /** Returns the call that a reply is for, which keeps only its share. Undefined if it has settled in another way. */
  takeAnswered(slot: number, ticket: number): PendingCall | undefined {
    const call = this.bySlot[slot];
    if (call?.ticket !== ticket) return undefined;
    this.unwatch(call);
    recycle(call.message);
    return call;
  }

  /** There may be no memory for what was returned or thrown. */
  settle(call: PendingCall, kind: number, reply: Decoder): void {
    const { resolve, reject } = call;
    this.remove(call);
    try {
      if (kind === RESULT) resolve(reply.value());
      else reject(asBegun(reply.value()));
    } catch (error) {
      reject(error);
    }
  }

  /** A thread has died, and its worker has fresh pipes. The calls that had begun reject, and the others are sent again. */
  recover(worker: number, errorOf: (call: string) => Error): void {
    for (const call of this.unanswered().filter((call) => call.worker === worker)) {
      if (this.board.withdraw(call)) this.send(call);
      else this.fail(call, errorOf(nameOf(call)));
    }
  }

  failAll(): void {
    for (const call of this.unanswered()) this.fail(call, closedError());
  }

  private encode(key: Key, method: string, args: unknown[]): Encoded {
    const { context, maxDataBytes } = this.settings;
    const encoder = begin();
    encoder.own(key);
    encoder.own(method);
    const size = encoder.list(args, method, maxDataBytes);
    if (context !== undefined) putContext(encoder, context, method, maxDataBytes - size);
    return finish(encoder);
  }

  private send(call: PendingCall): void {
    call.ticket = this.board.offer(call.slot);
    call.parcel = this.links.to(call.worker).writer.send(tagOf(CALL, call.slot), call.ticket, call.message);
  }

  /** Takes a call back, and has its memory freed. Returns false if it has begun. */
  private withdraw(call: PendingCall): boolean {
    if (!this.board.withdraw(call)) return false;
    const { writer } = this.links.to(call.worker);
    if (call.parcel === undefined || writer.withdraw(call.parcel))
      writer.send(tagOf(WITHDRAWAL, call.slot), 0, NO_BYTES);
    return true;
  }

  private watch(call: PendingCall, timeoutMs: number): void {
    const { slots, context } = this.internals;
    call.slot = this.freeSlots.pop() ?? this.bySlot.length;
    this.bySlot[call.slot] = call;
    this.unsettled.push(call);
    if (timeoutMs === Infinity) return;
    const tick = context.time.tickOf(context.time.deadlineAfter(timeoutMs));
    if (timeoutMs !== this.settings.timeoutMs) {
      call.timer = slots.addAt(tick, this.onOwnTimeout, { call, timeoutMs });
      return;
    }
    call.timeoutTick = tick;
    if (this.sharedTimer === NO_TIMER) this.sharedTimer = slots.addAt(tick, this.onSharedTimeout, undefined);
  }

  /** Among several threads a key counts twice, and so leaves its thread some room. */
  private hasRoom(key: Key, worker: number): boolean {
    const free = this.settings.maxPendingCalls - this.held;
    if (roomFor(2 * this.held, free) > 0) return true;
    const ofKey = this.heldBy(key);
    const share = this.workers.length === 1 ? ofKey : Math.max(2 * ofKey, this.heldByWorker[worker]);
    return roomFor(share, free) > 0;
  }

  private heldBy(key: Key): number {
    if (this.heldByKey === undefined) {
      this.heldByKey = new Map();
      for (let call = this.unsettled.first; call !== undefined; call = call.next)
        this.heldByKey.set(call.key, this.heldBy(call.key) + call.weight);
    }
    return this.heldByKey.get(key) ?? 0;
  }

  private hold(key: Key, worker: number, weight: number): void {
    this.heldByWorker[worker] += weight;
    this.held += weight;
    if (this.heldByKey === undefined) return;
    const ofKey = this.heldBy(key) + weight;
    if (this.held === 0) this.heldByKey = undefined;
    else if (ofKey === 0) this.heldByKey.delete(key);
    else this.heldByKey.set(key, ofKey);
  }

  private fullError(key: Key): TimerError {
    const max = this.settings.maxPendingCalls;
    return new TimerError(
      'ERR_HTIMER_FULL',
      `${this.held} of maxPendingCalls (${max}) are pending, ${this.heldBy(key)} of them on ${show(key)}, where a long one counts as several, and one key or thread gets only a share. Await some before you make more`,
    );
  }

  private readonly onOwnTimeout = ownCallback(
    ({ call, timeoutMs }: { call: PendingCall; timeoutMs: number }): void => {
      call.timer = NO_TIMER;
      this.timeOut(call, timeoutMs);
    },
  );

  private readonly onSharedTimeout = ownCallback((): void => {
    const { slots, context } = this.internals;
    const lastTick = Math.min(context.time.currentTick, context.callbacks.lastTick());
    const due: PendingCall[] = [];
    let call = this.unsettled.first;
    for (
      ;
      call !== undefined && (call.timeoutTick <= lastTick || call.timeoutTick === Infinity);
      call = call.next
    )
      if (call.timeoutTick <= lastTick) due.push(call);
    this.sharedTimer =
      call === undefined ? NO_TIMER : slots.addAt(call.timeoutTick, this.onSharedTimeout, undefined);
    for (const late of due) this.timeOut(late, this.settings.timeoutMs);
  });

  private timeOut(call: PendingCall, timeoutMs: number): void {
    // A reply that has reached this thread wins, however long the thread has taken to get to it.
    this.links.read(call.worker);
    if (this.bySlot[call.slot] !== call) return;
    this.fail(call, new DOMException(`${nameOf(call)} has timed out after ${timeoutMs} ms`, 'TimeoutError'));
  }

  private fail(call: PendingCall, error: Error): void {
    const hasBegun = !this.withdraw(call);
    this.unwatch(call);
    this.remove(call);
    call.reject(Object.assign(error, { hasBegun }));
  }

  private unwatch(call: PendingCall): void {
    if (call.timer !== NO_TIMER) this.internals.slots.cancel(call.timer);
    call.leaveSignal?.();
    call.timeoutTick = Infinity;
    this.bySlot[call.slot] = undefined;
    this.freeSlots.push(call.slot);
  }

  private remove(call: PendingCall): void {
    this.unsettled.remove(call);
    this.hold(call.key, call.worker, -call.weight);
    this.onSettled();
  }

  private unanswered(): PendingCall[] {
    return this.unsettled.toArray().filter((call) => this.bySlot[call.slot] === call);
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
