// What the workers of a scheduler show each other: who has a port, who is linked, who is busy, and who waits.
//
// A worker that waits for room sets its bit in WAITERS, and then looks again. A worker that makes room shows it with
// an atomic store, and then rings those whose bits are set. So one of the two always sees the other.
//
// For each queue, a worker shows in LINKS whether it is linked and how many handlers it could start.

import { BELL_BITS, bitOf, Doorbell } from '../../core/group/doorbell.js';
import { ABANDONED, membershipsOf } from '../../core/group/membership.js';
import { lowestBit } from '../../util/containers/bits.js';
import { atomics } from '../../util/runtime/shared.js';
import * as at from './layout.js';
import type { OpenScheduler } from './scheduler.js';

/** The epoch of a worker that has never had a port. */
export const NONE = 0;
/** The epoch of a worker whose manager had a port, and has died or closed. */
export const GONE = -1;

/** A view of all workers' statuses, which any thread may read. */
export class Statuses {
  private readonly memberships = membershipsOf(this.scheduler.group);

  constructor(protected readonly scheduler: OpenScheduler) {}

  load(worker: number, field: number): number {
    return atomics.load(this.scheduler.control, this.scheduler.layout.statusWord(worker) + field);
  }

  /** The epoch of the manager that keeps a worker's counters, or NONE or GONE if no manager does. */
  epochOf(worker: number): number {
    return Math.max(this.signedEpochOf(worker), GONE);
  }

  /** Like `epochOf`, but gives the negated epoch for GONE. So it changes if a manager comes and goes between looks. */
  signedEpochOf(worker: number): number {
    const epoch = this.load(worker, at.EPOCH);
    return epoch === NONE || this.isHeldIn(worker, epoch) ? epoch : -epoch;
  }

  /** Whether a worker has an open port that runs the handlers of a shared queue. */
  isLinked(worker: number, queue: number): boolean {
    // In this order, since a successor clears the old links before it shows its own epoch.
    return this.epochOf(worker) > NONE && this.load(worker, at.LINKS + queue) !== at.UNLINKED;
  }

  /** A number that changes whenever a manager takes or leaves a worker's id. It may lag until the doorbell is read. */
  membershipOf(worker: number): number {
    return this.memberships[worker].relaxedState();
  }

  /** Whether the manager of an epoch is still open. */
  isHeldIn(worker: number, epoch: number): boolean {
    return this.memberships[worker].state() === epoch;
  }

  /** It may lag until the doorbell is read. */
  isAbandoned(worker: number): boolean {
    return this.memberships[worker].peekState() < ABANDONED;
  }

  isAttached(worker: number): boolean {
    return this.memberships[worker].isAttached();
  }
}

/** Adds the calls by which a worker writes its own status. */
export class OwnStatus extends Statuses {
  private readonly bells = this.scheduler.workerIds.map((peer) => new Doorbell(this.scheduler.group, peer));
  private readonly bit = bitOf(this.worker);

  /** `ringHere` stands in for this worker's own doorbell. */
  constructor(
    scheduler: OpenScheduler,
    readonly worker: number,
    private readonly ringHere: () => void,
  ) {
    super(scheduler);
  }

  store(field: number, value: number): void {
    atomics.store(this.scheduler.control, this.scheduler.layout.statusWord(this.worker) + field, value);
  }

  showPortOpen(): void {
    const serial = (Math.abs(this.load(this.worker, at.PORT)) % 0x3fff_ffff) + 1;
    this.store(at.PORT, serial);
    this.ringAll();
  }

  showPortClosed(): void {
    this.store(at.PORT, -Math.abs(this.load(this.worker, at.PORT)));
  }

  private ring(peer: number): void {
    if (peer === this.worker) this.ringHere();
    else this.bells[peer].ring(this.bit);
  }

  ringAll(): void {
    for (let peer = 0; peer < this.bells.length; peer++) this.ring(peer);
  }

  /** Asks to be rung once, when any worker next makes room. The caller must then look for room again. */
  askForRoom(): void {
    atomics.or(this.scheduler.control, at.WAITERS, this.bit);
  }

  /** Must follow the atomic store that shows the room. If this thread dies here, its death rings everyone. */
  announceRoom(): void {
    const { control } = this.scheduler;
    if (atomics.load(control, at.WAITERS) === 0) return;
    for (let bits = atomics.exchange(control, at.WAITERS, 0); bits !== 0; bits &= bits - 1) {
      for (let peer = lowestBit(bits); peer < this.bells.length; peer += BELL_BITS) this.ring(peer);
    }
  }
}
