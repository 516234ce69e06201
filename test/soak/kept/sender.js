// The kept soak's load. Its thread never dies, so it hears how every timer ended, and holds that against what ran.
import { groupStats } from 'htimer';
import { randomSource } from '../../support/random.js';
import { check } from '../ledger.js';
import * as at from './ledger.js';

const { EXPOSED, RESET, CANCELED, SILENT, PERIODIC, REARMED, TICKETS } = at;
const KINDS = [
  EXPOSED,
  EXPOSED,
  PERIODIC,
  REARMED,
  CANCELED,
  CANCELED,
  ...Array(6).fill([RESET, SILENT]).flat(),
];
/** Only a few adds name their worker, or all tickets would soon wait for one that is down. */
const TARGETS = [1, 2, 3, ...Array(61).fill('any')];
const OPTIONS = { [SILENT]: {}, [PERIODIC]: { notify: true, periodMs: at.PERIOD_MS } };
const NOTIFY = { notify: true };
/** A few timers wait for long enough to pass through several threads. */
const [SHORT_MS, LONG_MS, LONG_SHARE] = [200, 2000, 1 / 64];
/** Resets come in runs, as those of an idle timeout do, and each moves the deadline on by a step. */
const [MAX_RESETS, RESET_STEP_MS] = [48, 1];
const PATIENCE_MS = 30_000;
/** A target holds its timers for 100 ms of a sender's silence, and a silence spans at most two rounds. */
const SLOW_ROUND_MS = 50;

/** One for each ticket, which is used again and again. */
class Trial {
  /** The results that are still to come, with that of a change that is yet to be sent. */
  open = 0;
  hasChangeToSend = false;
  /** Whether the change was made before the deadline. */
  mustWin = false;
  /** When the change was made, if it had to wait for room. Otherwise Infinity. */
  waitedFrom = Infinity;
  isAdded = false;
  /** How often its worker's id had been abandoned before the add. */
  era = 0;
  /** Whether it was pending in a table that was abandoned. */
  isLeft = false;
  id = 0;
  end = '';
  startedAt = 0.5;
  dueAt = 0.5;
  /** The deadline of the reset whose result comes next. */
  resetTo = 0.5;
  /** The first kill that can have met this timer. */
  firstKill = 0;

  constructor(sender, ticket) {
    this.ticket = ticket;
    this.onAdd = (result) => sender.hearOfAdd(this, result);
    this.onChange = (result) => sender.hearOfChange(this, result);
  }
}

export class Sender {
  /** For each worker: the kills that have begun, those that are over, and those that have cut a run short. */
  kills = Array.from({ length: at.WORKERS }, () => ({ begun: 0, over: 0, blamed: new Set() }));
  /** For each worker: how often its id has been abandoned. */
  eras = new Array(at.WORKERS).fill(0);
  /** The timely changes that had to wait: those that won, and those that lost while this thread stalled. */
  waited = { won: 0, excused: 0 };
  #roundAt = 0;
  #stalledUntil = -1;
  open = 0;
  isEnding = false;
  #trials = Array.from({ length: TICKETS }, (_, ticket) => new Trial(this, ticket));
  #next = 0;

  constructor(group, timers, ledger, seed) {
    Object.assign(this, { group, timers, ledger, random: randomSource(seed) });
  }

  /** Visits the next tickets. A free one gets a timer, which gets its resets or its cancel on the next lap. */
  pump(count) {
    const now = this.timers.now();
    for (let i = 0; i < count; i++) {
      const trial = this.#trials[this.#next];
      this.#next = (this.#next + 1) % TICKETS;
      if (trial.hasChangeToSend) this.#change(trial, now);
      if (trial.open > 0) check(now - trial.startedAt < PATIENCE_MS, 'a timer or a result was lost');
      else if (!this.isEnding) this.#add(trial, now);
    }
  }

  /** Call it before each manage call. */
  noteRound() {
    const now = this.timers.now();
    if (now - this.#roundAt >= SLOW_ROUND_MS) this.#stalledUntil = now;
    this.#roundAt = now;
  }

  /** Call it as soon as an id is abandoned, with the timers of its table. */
  noteAbandoned(workerId, left) {
    this.eras[workerId]++;
    for (const { id, arg } of left) {
      const trial = this.#trials[at.ticketOf(this.ledger, arg)];
      check(trial.id === id && trial.open > 0, 'an abandoned table lists a timer that has ended');
      trial.isLeft = true;
    }
  }

  hearOfAdd(trial, result) {
    if (!trial.isAdded && result === 'worker-gone') {
      check(this.#isAbandoned(trial), "an add got 'worker-gone'");
      // No notice follows.
      if (this.ledger.kind[trial.ticket] !== SILENT) trial.open--;
    }
    trial.isAdded = true;
    if (result === 'expired' || result === 'canceled' || result === 'worker-gone')
      this.#noteEnd(trial, result);
    else if (result !== 'added') throw new Error(`an add was refused with '${result}'`);
    this.#count(trial);
  }

  hearOfChange(trial, result) {
    if (this.#isAbandoned(trial) && (result === 'worker-gone' || result === 'stale'))
      return this.#count(trial);
    check(result !== 'worker-gone', "a request got 'worker-gone'");
    if (trial.mustWin) this.#checkWin(trial, result === 'reset' || result === 'canceled');
    check(result !== 'already-canceled', 'a cancel was applied twice');
    if (result === 'reset') trial.dueAt = trial.resetTo;
    else if (result === 'canceled') this.#noteEnd(trial, result);
    else check(trial.end !== 'canceled', 'a timer had two ends');
    trial.resetTo += RESET_STEP_MS;
    this.#count(trial);
  }

  #isAbandoned({ id, era }) {
    return this.eras[this.timers.ownerOf(id)] !== era;
  }

  #checkWin({ waitedFrom }, hasWon) {
    if (hasWon) {
      if (waitedFrom < Infinity) this.waited.won++;
      return;
    }
    const isStalling = this.timers.now() - this.#roundAt >= SLOW_ROUND_MS;
    check(
      waitedFrom <= (isStalling ? this.timers.now() : this.#stalledUntil),
      'a request was in time, and lost',
    );
    this.waited.excused++;
  }

  #pick(choices) {
    return choices[Math.floor(this.random() * choices.length)];
  }

  #add(trial, now) {
    const { ledger, timers } = this;
    const { ticket } = trial;
    const kind = this.#pick(KINDS);
    const dueAt = now + this.random() * (this.random() < LONG_SHARE ? LONG_MS : SHORT_MS);
    ledger.kind[ticket] = kind;
    ledger.dueAt[ticket] = dueAt;
    const data = this.#pick(at.ENCODINGS)(at.keyOf(ledger, ticket));
    const target = this.#pick(TARGETS);
    if (this.eras[target] > 0 && !groupStats(this.group)[target].attached) return;
    const id = timers.asyncAddAt(target, dueAt, 'run', data, trial.onAdd, OPTIONS[kind] ?? NOTIFY);
    if (id === null) return;
    if (kind === EXPOSED) ledger.exposedId[ticket] = id;
    trial.hasChangeToSend = kind === RESET || kind === CANCELED || kind === SILENT;
    trial.open = (kind === SILENT ? 1 : 2) + Number(trial.hasChangeToSend);
    trial.id = id;
    trial.end = '';
    trial.isAdded = false;
    trial.isLeft = false;
    trial.era = this.eras[timers.ownerOf(id)];
    trial.startedAt = now;
    trial.dueAt = dueAt;
    trial.firstKill = this.kills[timers.ownerOf(id)].over;
    this.open++;
  }

  #change(trial, now) {
    const { ledger, timers } = this;
    const { ticket } = trial;
    const { ringFull } = timers.stats();
    const sent =
      ledger.kind[ticket] === RESET
        ? this.#sendResets(trial, now)
        : Number(timers.asyncCancel(trial.id, trial.onChange));
    if (sent === 0) return;
    trial.open += sent - 1;
    trial.hasChangeToSend = false;
    trial.waitedFrom = timers.stats().ringFull > ringFull ? now : Infinity;
    trial.mustWin = timers.now() < ledger.dueAt[ticket] - at.EPSILON_MS;
  }

  /** Returns how many were taken. */
  #sendResets(trial, now) {
    const firstMs = now + this.random() * SHORT_MS;
    const count = 1 + Math.floor(this.random() * MAX_RESETS);
    trial.resetTo = firstMs;
    this.ledger.dueAt[trial.ticket] = Math.min(trial.dueAt, firstMs);
    let sent = 0;
    while (sent < count && this.timers.asyncResetAt(trial.id, firstMs + sent * RESET_STEP_MS, trial.onChange))
      sent++;
    return sent;
  }

  #noteEnd(trial, end) {
    if (end === 'worker-gone' && trial.end === 'canceled' && this.#isAbandoned(trial)) return;
    check(trial.end === '' || (trial.end === 'canceled' && end === 'canceled'), 'a timer had two ends');
    trial.end = end;
  }

  #count(trial) {
    check(trial.open > Number(trial.hasChangeToSend), 'there was one result too many');
    if (--trial.open > 0) return;
    const { ledger } = this;
    const { ticket } = trial;
    const runs = Atomics.load(ledger.runs, ticket);
    check(
      !trial.isLeft || trial.end === '' || trial.end === 'worker-gone',
      'an abandoned timer had another end',
    );
    const isLost = this.#isAbandoned(trial) && (trial.end === '' || trial.end === 'worker-gone');
    for (let cuts = isLost ? 0 : this.#cutsOf(trial, runs); cuts > 0; cuts--) this.#blameKill(trial);
    if (runs > 0 && ledger.kind[ticket] === RESET)
      check(ledger.ranAt[ticket] >= trial.dueAt - at.EPSILON_MS, 'a timer ran before the time of its reset');
    ledger.runs[ticket] = 0;
    ledger.lastPeriod[ticket] = 0;
    Atomics.add(ledger.serial, ticket, 1);
    this.open--;
  }

  /** Holds a timer's end against its runs, and returns how many of them a death must have cut short. */
  #cutsOf({ ticket, end }, runs) {
    const kind = this.ledger.kind[ticket];
    if (kind === PERIODIC) {
      check(end === 'canceled' && runs > 0, 'a periodic timer ended by itself');
      return this.ledger.lastPeriod[ticket] - runs;
    }
    if (end === 'worker-gone') return 1;
    if (end === '') return 1 - runs;
    if (end === 'canceled') check(runs === 0 && kind !== REARMED, 'a timer ran, and was canceled');
    else check(runs === (kind === REARMED ? 2 : 1), 'a timer expired, and did not run');
    return 0;
  }

  /** Each cut needs a kill of its own within the timer's life. Trials settle in time order, so the earliest is best. */
  #blameKill({ id, firstKill }) {
    const { begun, blamed } = this.kills[this.timers.ownerOf(id)];
    let kill = firstKill;
    while (blamed.has(kill)) kill++;
    check(kill < begun, 'a run is missing, and no kill accounts for it');
    blamed.add(kill);
  }
}
