// Takes calls to the threads. A call is in one place at a time: here while its worker has no thread that is ready, then
// in the port's line while its channel is full, and then with the thread.

import { PLAIN, type PortInternals, type QueueSpec, Waiter } from '../../../scheduler/internals.js';
import { FIXED_BYTES, writeFixed } from '../codec/encoder.js';
import { type Board, weightOf } from '../shared/board.js';
import { CALLS, CONTROL, closeSlotOf, SWEEP } from '../shared/protocol.js';
import type { Key } from '../shared/types.js';

/** The threads are told to drop withdrawn calls once those weigh this much. */
const SWEEP_BYTES = 2 ** 20;
export const NOT_SENT = 0;

/** What a courier needs of a call. */
export interface Parcel {
  readonly key: Key;
  readonly hash: number;
  readonly worker: number;
  readonly slot: number;
  ticket: number;
  /** Its message, or the pieces of that. They are kept, since a death may take the events before the call has begun. */
  readonly parts: readonly Uint8Array[];
  /** Those of them that have had to wait for room. */
  waiters: Waiter[] | undefined;
}

/** The way to one worker. */
interface Route {
  isOpen: boolean;
  /** How many parts wait for room. */
  waiting: number;
  /** The ticket of the close request, or NOT_SENT. */
  closeTicket: number;
}

export class Courier {
  private readonly port: PortInternals;
  private readonly board: Board;
  private readonly spec: QueueSpec;
  private readonly routes: ReadonlyMap<number, Route>;
  private readonly unswept = new Set<Key>();
  private unsweptBytes = 0;
  private isClosing = false;

  constructor(port: PortInternals, board: Board, workers: readonly number[]) {
    this.port = port;
    this.board = board;
    this.spec = port.specOf(CALLS);
    this.routes = new Map(
      workers.map((worker) => [worker, { isOpen: true, waiting: 0, closeTicket: NOT_SENT }]),
    );
  }

  /** It stays NOT_SENT if its worker has no thread. */
  send(parcel: Parcel): void {
    const { key, hash, worker, slot, parts } = parcel;
    const route = this.routeTo(worker);
    if (!route.isOpen) return;
    parcel.ticket = this.board.offer(slot);
    // After the kind, and in a piece after that of the piece too.
    const start = parts.length === 1 ? 1 : 2;
    writeFixed(parts[0], start, slot);
    writeFixed(parts[0], start + FIXED_BYTES, parcel.ticket);
    for (const part of parts) {
      if (this.port.offer(this.spec, hash, key, part)) continue;
      const waiter = new Waiter(this.spec, key, part, PLAIN);
      if (!this.port.put(this.port.line, waiter, true)) this.follow(parcel, waiter, route);
    }
    this.port.publish();
  }

  /** Takes a call back, and has its memory freed. Returns false if it has begun. */
  withdraw(parcel: Parcel): boolean {
    if (parcel.ticket === NOT_SENT) return true;
    if (!this.board.withdraw(parcel)) return false;
    const { parts, waiters = [] } = parcel;
    const left = waiters.filter(({ line }) => line !== undefined);
    parcel.ticket = NOT_SENT;
    parcel.waiters = undefined;
    for (const waiter of left) this.port.withdraw(waiter);
    if (this.routeTo(parcel.worker).isOpen)
      this.sweepSoon(parcel.key, parts.slice(0, parts.length - left.length));
    return true;
  }

  /** A worker's thread has died. */
  shut(worker: number): void {
    const route = this.routeTo(worker);
    if (route.closeTicket !== NOT_SENT)
      this.board.withdraw({ slot: closeSlotOf(worker), ticket: route.closeTicket });
    route.closeTicket = NOT_SENT;
    route.isOpen = false;
  }

  /** Its next thread is ready for these calls. */
  reopen(worker: number, unsent: readonly Parcel[]): void {
    const route = this.routeTo(worker);
    route.isOpen = true;
    // The line may empty between two of them, and the word to close must still come after the last.
    route.waiting++;
    for (const parcel of unsent) this.send(parcel);
    route.waiting--;
    this.tellIfDue(worker);
  }

  /** Tells each thread to end its actors, after its last call. So one that is stuck keeps no other from its `onEnd`. */
  close(): void {
    this.isClosing = true;
    for (const worker of this.routes.keys()) this.tellIfDue(worker);
  }

  private routeTo(worker: number): Route {
    return this.routes.get(worker) as Route;
  }

  private follow(parcel: Parcel, waiter: Waiter, route: Route): void {
    parcel.waiters ??= [];
    parcel.waiters.push(waiter);
    route.waiting++;
    waiter.onLeft = () => {
      route.waiting--;
      this.tellIfDue(parcel.worker);
    };
  }

  private tellIfDue(worker: number): void {
    const route = this.routeTo(worker);
    if (!this.isClosing || !route.isOpen || route.waiting > 0 || route.closeTicket !== NOT_SENT) return;
    route.closeTicket = this.board.offer(closeSlotOf(worker));
    this.port.postTo(worker, CONTROL, route.closeTicket);
  }

  private sweepSoon(key: Key, sent: readonly Uint8Array[]): void {
    for (const part of sent) this.unsweptBytes += weightOf(part);
    if (sent.length > 0) this.unswept.add(key);
    if (this.unsweptBytes < SWEEP_BYTES) return;
    for (const one of this.unswept) this.port.post(SWEEP, one, 0);
    this.unswept.clear();
    this.unsweptBytes = 0;
  }
}
