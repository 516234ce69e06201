import { check, keyOf, PERIODIC_RUNS, WORKERS } from './ledger.js';

/** One timer as its sender sees it. Once nothing about it is open, what was heard must match what ran. */
export class Trial {
  id = 0;
  #open = 0;
  #end;

  constructor(client, ticket, dueAt, isPeriodic) {
    const { ledger } = client;
    Object.assign(this, { client, ticket, dueAt, isPeriodic, key: keyOf(ledger, ticket) });
    this.fates = Array.from({ length: WORKERS }, (_, worker) => Atomics.load(ledger.fate, worker));
    this.startedAt = client.timers.currentTime;
    ledger.runs[ticket] = 0;
    ledger.maxRuns[ticket] = isPeriodic ? PERIODIC_RUNS : 1;
    ledger.dueAt[ticket] = dueAt;
  }

  /** Something more must be heard before the trial is over. */
  expect() {
    this.#open++;
  }

  hear(result) {
    check(this.#open > 0, `one result too many: '${result}'`);
    check(result !== 'full' && result !== 'no-handler', `an add was refused with '${result}'`);
    const end = result === 'already-canceled' ? 'canceled' : result;
    if (end === 'expired' || end === 'canceled') {
      check(
        this.#end === end || this.#end !== (end === 'expired' ? 'canceled' : 'expired'),
        'a timer had two ends',
      );
      this.#end = end;
    } else if (end === 'worker-gone' || end === 'stale') {
      this.#end ??= end;
    }
    if (--this.#open === 0) this.#settle();
  }

  #settle() {
    const { ledger, timers } = this.client;
    const { ticket } = this;
    const runs = Atomics.load(ledger.runs, ticket);
    const owner = timers.ownerOf(this.id);
    const hasDied = this.fates[owner] % 2 === 1 || Atomics.load(ledger.fate, owner) !== this.fates[owner];
    const isAccountedFor = {
      expired: runs === 1 && !this.isPeriodic,
      canceled: runs === 0 || this.isPeriodic,
      'worker-gone': hasDied,
      // A sender that was off its core for long may ask about a timer that has been forgotten.
      stale: hasDied || timers.now() - this.startedAt > 20,
    };
    check(isAccountedFor[this.#end], `a timer ended as '${this.#end}' after ${runs} runs`);
    check(
      runs === 0 || ledger.ranAt[ticket] >= this.dueAt - 1e-6,
      'a timer ran before the time of its reset',
    );
    Atomics.add(ledger.serial, ticket, 1);
    this.client.finish(this);
  }
}
