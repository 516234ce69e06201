// What one key's actor must do. Time decides whether a timer or a call comes next, so the model follows the order in
// the key's journal. It checks that each turn was allowed then, and works out what the caller must have been told.
import { expect } from 'chai';
import { NEVER_MS } from './journal.js';

export class KeyModel {
  /** The instance's state, if there is one. */
  ids;
  thread;
  timers = new Map();
  /** By the id of each call that has begun: its thread, and its value or error once it is over. */
  calls = new Map();
  messages = [];
  faults = [];
  /** The threads that died during an `onStart`. */
  cutStarts = [];
  #turn;
  #isEnding = false;

  /** `dead` has the threads that have been told to die. */
  constructor(journal, dead) {
    for (const entry of journal) {
      if (entry.thread !== this.thread) {
        if (this.thread !== undefined)
          expect([...dead], 'a key leaves only a dead thread').to.include(this.thread);
        this.#die();
        this.thread = entry.thread;
      }
      if (entry.kind === 'done') this.#finish(entry);
      else this.#begin(entry);
    }
    if (dead.has(this.thread)) this.#die();
  }

  /** Whether nothing more will happen without a call. */
  isAtRest() {
    const isDue = [...this.timers.values()].some(({ delayMs }) => delayMs !== NEVER_MS);
    return this.#turn === undefined && !this.#isEnding && !isDue;
  }

  #die() {
    if (this.#turn?.kind === 'start') this.cutStarts.push(this.thread);
    this.#loseInstance();
  }

  #loseInstance() {
    this.ids = undefined;
    this.#turn = undefined;
    this.#isEnding = false;
  }

  #begin(entry) {
    const { kind, name, step, reason, thread, atMs } = entry;
    expect(this.#turn, `a ${kind} begins during another turn`).to.equal(undefined);
    expect(kind === 'start', `a ${kind}: onStart comes just when there is no instance`).to.equal(!this.ids);
    expect(kind === 'end', `a ${kind}: onEnd comes just after end()`).to.equal(this.#isEnding);
    this.#turn = entry;
    if (kind === 'end') expect(reason).to.equal('ended');
    if (kind === 'call') {
      expect(step.id, 'calls run in order, and once').to.be.above(Math.max(0, ...this.calls.keys()));
      this.calls.set(step.id, { thread });
    }
    if (kind === 'timer') {
      const timer = this.timers.get(name);
      expect(step, `only the timer ${name} that was last set runs, and once`).to.eql(timer?.step);
      expect(atMs, 'no timer is early').to.be.at.least(timer.setAtMs + timer.delayMs);
      this.timers.delete(name);
    }
  }

  #finish({ thread, atMs }) {
    const { kind, step } = this.#turn;
    this.#turn = undefined;
    if (kind === 'start') this.ids = [];
    else if (kind === 'end') this.#loseInstance();
    else this.#take(kind, step, thread, atMs);
  }

  #take(kind, { id, action, timer, delayMs, next }, thread, setAtMs) {
    this.ids = [...this.ids, id];
    if (action === 'set') this.timers.set(timer, { step: { ...next, id: -id }, delayMs, setAtMs });
    if (action === 'clear') this.timers.delete(timer);
    if (action === 'emit') this.messages.push({ thread, value: this.ids });
    if (action === 'end') {
      this.timers.clear();
      this.#isEnding = true;
    }
    if (action === 'die') return;
    const outcome = action === 'throw' ? { error: `step ${id}` } : { value: this.ids };
    if (kind === 'call') this.calls.set(id, { thread, outcome });
    else if (action === 'throw') this.faults.push({ thread, value: outcome.error });
  }
}
