import { setTimeout as pause } from 'node:timers/promises';
import { Actor } from 'htimer/actors';
import { write } from '../journal.js';

/** Does what each step says, and writes it down. */
export default class Scripted extends Actor {
  ids = [];

  onStart() {
    return this.#turn({ kind: 'start' }, this.key % 2 === 1, () => {});
  }

  onEnd(reason) {
    return this.#turn({ kind: 'end', reason }, this.key % 3 === 1, () => {});
  }

  call(step) {
    return this.#turn({ kind: 'call', step }, step.isAsync, () => this.#take(step));
  }

  first(step) {
    return this.#turn({ kind: 'timer', name: 'first', step }, step.isAsync, () => this.#take(step));
  }

  second(step) {
    return this.#turn({ kind: 'timer', name: 'second', step }, step.isAsync, () => this.#take(step));
  }

  #turn(entry, isAsync, action) {
    write(this.data[this.key], entry);
    const finish = () => {
      write(this.data[this.key], { kind: 'done' });
      return action();
    };
    return isAsync ? pause(1).then(finish) : finish();
  }

  #take({ id, action, timer, delayMs, next }) {
    this.ids.push(id);
    if (action === 'set') this.setTimer(timer, delayMs, { ...next, id: -id });
    if (action === 'clear') this.clearTimer(timer);
    if (action === 'emit') this.emit(this.ids);
    if (action === 'end') this.end();
    if (action === 'throw') throw new Error(`step ${id}`);
    if (action === 'die') process.exit(1);
    return this.ids;
  }
}
