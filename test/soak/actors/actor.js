import { setImmediate as nextTurn, setTimeout as pause } from 'node:timers/promises';
import { Actor } from 'htimer/actors';
import { CALLS, KEYS, textOf } from './ledger.js';

const [ABANDON_MS, LINGER_MS] = [20, 25];

/** Nobody ends a key, so memory stays flat only if its timer does. */
export default class Witness extends Actor {
  #isBusy = false;

  onStart() {
    return this.key % 4 === 0 ? this.#await(nextTurn()) : undefined;
  }

  run(id, how, text) {
    const { ids, runs, lastIds } = this.data;
    this.#check(ids[id % CALLS] === id, 'late');
    this.#check(Atomics.add(runs, id % CALLS, 1) === 0, 'twice');
    this.#check(lastIds[this.key % KEYS] <= id, 'order');
    this.#check(!this.#isBusy, 'overlap');
    this.#check(text === textOf(id), 'data');
    lastIds[this.key % KEYS] = id;
    this.setTimer('abandon', ABANDON_MS);

    if (how === 'throw') throw Object.assign(new Error('as asked'), { text });
    if (how === 'end') this.end();
    if (how === 'exit') process.exit(1);
    if (how === 'block') Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    if (how === 'stick') return new Promise(() => {});
    if (how === 'linger') return this.#await(pause(LINGER_MS, text));
    return how === 'await' ? this.#await(nextTurn(text)) : text;
  }

  abandon() {
    this.#check(!this.#isBusy, 'overlap');
    this.end();
  }

  async #await(promise) {
    this.#isBusy = true;
    const value = await promise;
    this.#isBusy = false;
    return value;
  }

  #check(holds, fault) {
    if (!holds) Atomics.store(this.data.faults[fault], 0, 1);
  }
}
