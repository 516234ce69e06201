// What the kept soak's timers do when they run, on any worker.
import { randomSource } from '../../support/random.js';
import { check } from '../ledger.js';
import * as at from './ledger.js';

const MEDDLING_SHARE = 1 / 8;
const LATER_MS = 20;

export class Handler {
  /** Set once the manager is made. */
  timers;

  constructor(ledger, seed) {
    this.ledger = ledger;
    this.random = randomSource(seed);
  }

  run = (data, id) => {
    const { ledger, timers } = this;
    const ticket = at.ticketOf(ledger, data);
    const kind = ledger.kind[ticket];
    const now = timers.now();
    check(now >= ledger.dueAt[ticket] - at.EPSILON_MS, 'a timer ran early');
    check(ledger.canceledId[ticket] !== id, 'a timer ran after its own thread had canceled it');
    if (kind === at.PERIODIC) return this.#runPeriod(ticket, id, now);

    ledger.ranAt[ticket] = now;
    const runs = Atomics.add(ledger.runs, ticket, 1) + 1;
    check(runs <= (kind === at.REARMED ? 2 : 1), 'a timer ran twice');
    if (kind === at.REARMED && runs === 1) this.#move(ticket, id, now + LATER_MS);
    else if (this.random() < MEDDLING_SHARE) this.#meddle();
  };

  /** The next deadline tells which one this run is for. */
  #runPeriod(ticket, id, now) {
    const { ledger, timers } = this;
    const first = ledger.dueAt[ticket];
    const period = Math.round((timers.deadline(id) - first) / at.PERIOD_MS);
    check(period > ledger.lastPeriod[ticket], 'a periodic timer ran twice for one deadline');
    check(now >= first + (period - 1) * at.PERIOD_MS - at.EPSILON_MS, 'a periodic timer ran early');
    ledger.lastPeriod[ticket] = period;
    Atomics.add(ledger.runs, ticket, 1);
    if (period >= at.PERIODIC_RUNS) this.#cancel(ticket, id);
  }

  /** Goes for a timer that may be on its way, pending or long finished. */
  #meddle() {
    const { ledger, timers } = this;
    const ticket = Math.floor(this.random() * at.TICKETS);
    const id = ledger.exposedId[ticket];
    if (timers.ownerOf(id) !== timers.workerId) return void timers.asyncCancel(id);
    const deadline = timers.deadline(id);
    if (deadline !== undefined && this.random() < 0.5) this.#move(ticket, id, deadline + LATER_MS);
    else this.#cancel(ticket, id);
  }

  #move(ticket, id, timeMs) {
    check(this.timers.resetAt(id, timeMs) === 'reset', 'a local reset was refused');
    this.ledger.dueAt[ticket] = timeMs;
  }

  #cancel(ticket, id) {
    if (this.timers.cancel(id) === 'canceled') this.ledger.canceledId[ticket] = id;
  }
}
