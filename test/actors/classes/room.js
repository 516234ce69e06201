import { Actor, timersOf } from 'htimer/actors';

/** Its timers' methods say that they have run, and then take the steps that they were given, as `steps` does. */
export default class Room extends Actor {
  onStart() {
    return this.#takeAll(this.data?.onStart?.[this.key]);
  }

  onEnd() {
    return this.#takeAll(this.data?.onEnd?.[this.key] ?? this.data?.onEnd?.all);
  }

  steps(...steps) {
    return this.#takeAll(steps);
  }

  ring(label, ...steps) {
    this.emit(label);
    return this.#takeAll(steps);
  }

  tick() {
    this.emit('tick');
  }

  /** Returns the last step's value, in a promise only if some step awaits. */
  #takeAll([step, ...rest] = []) {
    const value = step && this.#take(...step);
    if (rest.length === 0) return value;
    return value instanceof Promise ? value.then(() => this.#takeAll(rest)) : this.#takeAll(rest);
  }

  #take(action, ...args) {
    const actions = {
      set: () => this.setTimer(...args),
      clear: () => this.clearTimer(...args),
      list: () => timersOf(this, ...args),
      say: () => this.emit(...args),
      sayList: () => this.emit(timersOf(this, ...args)),
      end: () => this.end(),
      hang: () => new Promise(() => {}),
      sleep: () => new Promise((resolve) => setTimeout(resolve, ...args)),
      /** Until the test opens the gate of that name, on its own thread. */
      pass: () => new Promise((resolve) => Room.gates.set(args[0], resolve)),
      block: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ...args),
      exit: () => process.exit(1),
      /** Until `setTimer` throws, since the actors have stopped. */
      keepSetting: () => {
        for (let count = 1; ; Atomics.store(this.data.lastSet, 0, count++))
          this.setTimer('ring', 60_000, count);
      },
      throw() {
        throw new Error('planned');
      },
    };
    return actions[action]();
  }

  static gates = new Map();
}
