// The load that each worker of the soak makes: every kind of request, on timers due within milliseconds.

import { randomSource } from '../support/random.js';
import { check, ENCODINGS, firstTicket, PERIOD_MS, TICKETS, WORKERS } from './ledger.js';
import { Trial } from './trial.js';

const MAX_DELAY_MS = 8;
const BURST = 8;
const PATIENCE_MS = 30_000;

export class Client {
  #trials = new Set();
  #free;
  /** Requests that found a ring full. */
  #retries = [];

  constructor(timers, run, { ledger, life, seed }) {
    Object.assign(this, { timers, run, ledger, random: randomSource(seed) });
    this.#free = Array.from({ length: TICKETS }, (_, i) => firstTicket(timers.workerId, life) + i);
    for (const ticket of this.#free) Atomics.add(ledger.serial, ticket, 1);
  }

  /** Called every millisecond. */
  pump() {
    const { ledger, timers } = this;
    for (const attempt of this.#retries.splice(0)) this.#insist(attempt);
    const [oldest] = this.#trials;
    check(!(timers.currentTime - oldest?.startedAt > PATIENCE_MS), 'a timer or a result was lost');
    if (Atomics.load(ledger.isEnding, 0)) {
      Atomics.store(ledger.isDrained, timers.workerId, Number(this.#trials.size === 0));
      return;
    }
    for (let i = 0; i < 256 && this.#free.length >= BURST; i++) {
      try {
        this.#pick([this.#local, this.#remote, this.#remote, this.#remote, this.#burst]).call(this);
      } catch (error) {
        if (error.code !== 'ERR_HTIMER_WORKER_GONE') throw error;
      }
    }
    this.#meddle();
  }

  finish(trial) {
    this.#trials.delete(trial);
    this.#free.push(trial.ticket);
  }

  #pick = (choices) => choices[Math.floor(this.random() * choices.length)];
  #delay = () => this.random() * MAX_DELAY_MS;
  #target = () => this.#pick(['any', Math.floor(this.random() * WORKERS)]);

  /** A trial on the next free ticket, or one further down. `#begin` takes the ticket, if the add is accepted. */
  #draft(delayMs, isPeriodic = false, depth = 0) {
    return new Trial(this, this.#free.at(-1 - depth), this.timers.now() + delayMs, isPeriodic);
  }

  #begin(trial, id) {
    trial.id = id;
    this.ledger.id[this.#free.pop()] = id;
    this.#trials.add(trial);
  }

  #insist(attempt) {
    if (!attempt()) this.#retries.push(attempt);
  }

  #later(trial, action) {
    trial.expect();
    this.timers.add(this.#delay(), action);
  }

  #resetTime(trial) {
    const timeMs = this.timers.now() + this.#delay();
    this.ledger.dueAt[trial.ticket] = Math.min(timeMs, trial.dueAt);
    return timeMs;
  }

  #local() {
    const { timers } = this;
    const trial = this.#draft(this.#delay());
    this.#begin(trial, timers.addAt(trial.dueAt, this.run, trial.key));
    this.#later(trial, () => {
      const timeMs = this.#resetTime(trial);
      if (timers.resetAt(trial.id, timeMs) === 'reset') trial.dueAt = timeMs;
      timers.add(this.#delay(), () => trial.hear(timers.cancel(trial.id)));
    });
  }

  #remote() {
    const { timers } = this;
    const delayMs = this.#delay();
    const trial = this.#draft(delayMs, this.random() < 0.1);
    const options = { notify: this.random() < 0.6, periodMs: trial.isPeriodic ? PERIOD_MS : undefined };
    const hear = (result) => {
      if (result === 'added' && options.notify) trial.expect();
      trial.hear(result);
    };
    const id = timers.asyncAdd(
      this.#target(),
      delayMs,
      'run',
      this.#pick(ENCODINGS)(trial.key),
      hear,
      options,
    );
    if (id === null) return;
    this.#begin(trial, id);
    trial.expect();

    if (!trial.isPeriodic && this.random() < 0.3) {
      const timeMs = this.#resetTime(trial);
      let isInTime = false;
      const onReset = (result) => {
        check(!(isInTime && result === 'expired'), 'a reset was accepted in time, and lost');
        if (result === 'reset') trial.dueAt = timeMs;
        trial.hear(result);
      };
      trial.expect();
      this.#insist(() => {
        const isSent = timers.asyncResetAt(id, timeMs, onReset);
        isInTime = this.#isInTime(trial);
        return isSent;
      });
    }
    // With no notice to come, only a cancel tells how the timer ended.
    if (!options.notify || this.random() < 0.3) {
      this.#later(trial, () => this.#insist(() => this.#cancel(trial)));
    }
  }

  #cancel(trial) {
    let isInTime = false;
    const isSent = this.timers.asyncCancel(trial.id, (result) => {
      check(!(isInTime && result === 'expired'), 'a cancel was accepted in time, and lost');
      trial.hear(result);
    });
    isInTime = this.#isInTime(trial);
    return isSent;
  }

  /** Asked once a request is in its ring: whether every deadline that its timer was given is still ahead. */
  #isInTime(trial) {
    return this.timers.now() < this.ledger.dueAt[trial.ticket] - 1e-6;
  }

  #burst() {
    const { timers } = this;
    const delays = new Float64Array(BURST).map(this.#delay);
    const trials = [...delays].map((delayMs, i) => this.#draft(delayMs, false, i));
    const keys = Float64Array.from(trials, ({ key }) => key);
    const hear = (result, id) => trials.find((trial) => trial.id === id).hear(result);
    const ids = new Float64Array(BURST);
    let left = ids.subarray(0, timers.asyncAddBurst(this.#target(), delays, 'run', keys, ids, hear));
    for (const [i, id] of left.entries()) {
      this.#begin(trials[i], id);
      trials[i].expect();
      trials[i].expect();
    }
    const cancelRest = () => {
      left = left.subarray(timers.asyncCancelBurst(left, hear));
      return left.length === 0;
    };
    timers.add(this.#delay(), () => this.#insist(cancelRest));
  }

  /** Cancels other workers' timers, by ids that may be on their way, long finished, or from a dead worker. */
  #meddle() {
    const { id } = this.ledger;
    for (let i = 0; i < 32; i++) this.timers.asyncCancel(id[Math.floor(this.random() * id.length)]);
  }
}
