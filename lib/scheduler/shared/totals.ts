// Sums of all the workers' counters. What a worker held when it went counts as lost, and takes no room.

import { eventCounters } from '../../core/group/stats.js';
import { Counters } from './counters.js';
import * as at from './layout.js';
import type { OpenScheduler } from './scheduler.js';
import { GONE, NONE, Statuses } from './status.js';

export class Totals {
  /** Every worker's counters, by worker id. */
  readonly counters = this.scheduler.workerIds.map((worker) => new Counters(this.scheduler, worker));
  /** For each worker, as `inFlight` last found them: its signed epoch, and its term of the sum. */
  private readonly epochs = new Int32Array(this.counters.length);
  private readonly terms = new Int32Array(this.counters.length);

  constructor(
    private readonly scheduler: OpenScheduler,
    private readonly statuses: Statuses,
  ) {}

  /**
   * Never gives too few. An event is created before it is settled, and before the event that forwarded it is.
   * So what is settled is read first, and the counts of what was created can only be newer.
   */
  inFlight(): number {
    const { statuses, epochs, terms } = this;
    let sum = 0;
    for (let worker = 0; worker < epochs.length; worker++) {
      epochs[worker] = statuses.signedEpochOf(worker);
      terms[worker] = epochs[worker] > NONE ? -statuses.load(worker, at.SETTLED) : 0;
    }
    for (let worker = 0; worker < epochs.length; worker++) {
      if (epochs[worker] !== NONE) terms[worker] += this.createdBy(worker);
      sum += terms[worker];
    }
    // A worker that has come meanwhile may have made events that another has settled already.
    for (let worker = 0; worker < epochs.length; worker++) {
      if (epochs[worker] <= NONE && statuses.signedEpochOf(worker) !== epochs[worker]) return this.inFlight();
    }
    return sum | 0;
  }

  /** How many events a worker holds, or has waiting in its channels. It uses the terms of the last `inFlight`. */
  inFlightAt(worker: number): number {
    let sum = this.terms[worker];
    for (let peer = 0; peer < this.epochs.length; peer++) {
      if (peer !== worker) sum += this.sent(peer, worker) - this.sent(worker, peer);
    }
    return sum | 0;
  }

  /** The events in flight of the flows in one bucket. */
  inFlightOf(bucket: number): number {
    const word = at.bucketWord(bucket);
    let sum = 0;
    for (let worker = 0; worker < this.counters.length; worker++) {
      const epoch = this.statuses.epochOf(worker);
      if (epoch === NONE) continue;
      // This load makes the plain read below at least as new as the room that the worker has shown.
      this.statuses.load(worker, at.SETTLED);
      const counters = this.counters[worker];
      sum += epoch === GONE ? counters.finalValue(word + at.NET) : counters.words[word + at.OPEN];
    }
    return sum | 0;
  }

  /** Whether nothing is in flight or waits for room. Events for abandoned workers are left out. */
  isIdle(): boolean {
    for (let worker = 0; worker < this.counters.length; worker++) {
      if (this.statuses.epochOf(worker) > NONE && this.statuses.load(worker, at.IS_WAITING) !== 0)
        return false;
    }
    let inFlight = this.inFlight();
    for (const [worker, epoch] of this.epochs.entries())
      if (epoch <= NONE && this.statuses.isAbandoned(worker)) inFlight -= this.inFlightAt(worker);
    return inFlight <= 0;
  }

  private createdBy(worker: number): number {
    const counters = this.counters[worker];
    const isGone = this.epochs[worker] < NONE;
    let sum = 0;
    for (let queue = 0; queue < this.scheduler.queues.length; queue++) {
      sum += isGone
        ? counters.finalValue(at.QUEUE_NETS + queue)
        : counters.statistics[at.CREATED + queue] | 0;
    }
    return sum;
  }

  private sent(producer: number, consumer: number): number {
    const word = at.writtenWord(consumer, at.EVENT_LANE) + at.EVENTS;
    if (this.epochs[producer] === NONE) return 0;
    const counters = this.counters[producer];
    return this.epochs[producer] < NONE ? counters.finalValue(word) : counters.words[word];
  }
}

/** Lets `workers.close` on this thread wait for a scheduler's events. */
export function showEventsToClose(scheduler: OpenScheduler): void {
  const statuses = new Statuses(scheduler);
  const totals = new Totals(scheduler, statuses);
  function count(worker: number, evenIfClosed: boolean): number {
    const isClosed = statuses.epochOf(worker) > NONE && statuses.load(worker, at.PORT) < 0;
    return totals.inFlight() > 0 && (evenIfClosed || !isClosed) ? Math.max(totals.inFlightAt(worker), 0) : 0;
  }
  eventCounters().add(scheduler.buffer, { groupIdentity: scheduler.group.identity, count });
}
