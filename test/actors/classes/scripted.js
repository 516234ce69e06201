import { setTimeout as pause } from 'node:timers/promises';
import { isMainThread } from 'node:worker_threads';
import { Actor, timersOf } from 'htimer/actors';
import { failIfAsked, failNextLoads } from '../../support/loading.js';
import { read, write } from '../journal.js';

failIfAsked();

const PLAIN = { id: 'plain', acts: [], outcome: 'return' };
const PERIODIC_RUNS = 3;

const brief = ({ args, ...timer }) => ({ ...timer, step: args[0].id });

/** Takes the steps of a program (see programs.js), and writes down what it does. */
export default class Scripted extends Actor {
  #ids = [];
  #hasLeft = false;
  #mine = this.data[this.key];

  onStart() {
    this.signal.addEventListener('abort', () => this.#write({ kind: 'dropped' }));
    return this.#turn({ kind: 'start' }, this.#next('start', this.#mine.starts));
  }

  onEnd(reason) {
    return this.#turn({ kind: 'end', reason }, this.#next('end', this.#mine.ends));
  }

  call(step) {
    return this.#turn({ kind: 'call' }, step);
  }

  first(step) {
    return this.#ring('first', step);
  }

  second(step) {
    return this.#ring('second', step);
  }

  /** So that a program ends soon, a periodic timer clears itself, and a step hangs or dies only in its first run. */
  #ring(method, step) {
    const timer = { method, id: step.timer.id };
    const runs = read(this.#mine.journal).filter(({ kind, id }) => kind === 'timer' && id === step.id).length;
    const isLast = step.timer.periodMs !== undefined && runs + 1 >= PERIODIC_RUNS;
    const acts = isLast ? [{ kind: 'clear', timer }, ...step.acts] : step.acts;
    const outcome = runs === 0 || step.outcome === 'throw' ? step.outcome : 'return';
    return this.#turn({ kind: 'timer', timer }, { ...step, acts, outcome });
  }

  #next(kind, steps) {
    return steps[read(this.#mine.journal).filter((entry) => entry.kind === kind).length] ?? PLAIN;
  }

  #write(entry) {
    write(this.#mine.journal, entry);
  }

  #turn(entry, step) {
    this.#write({ ...entry, id: step.id });
    this.#ids.push(step.id);
    return this.#goOn(step, 0);
  }

  /** It returns a promise only if the step awaits. */
  #goOn(step, from) {
    for (let i = from; i < step.acts.length; i++) {
      const act = step.acts[i];
      if (act.kind === 'await')
        return pause(act.ms).then(() => this.signal.aborted || this.#goOn(step, i + 1));
      this.#act(act);
    }
    if (step.outcome === 'hang') return new Promise(() => {});
    this.#write({ kind: step.outcome });
    if (step.outcome === 'throw') throw new Error(step.id);
    if (step.outcome === 'return') return this.#ids;
    if (step.failedLoads > 0) failNextLoads(step.failedLoads);
    // Under testActors, the test sees the entry and calls crash().
    return isMainThread ? new Promise(() => {}) : process.exit(1);
  }

  #act({ kind, timer, delayMs, step, id }) {
    if (kind === 'list') return this.#write({ kind, timers: timersOf(this).map(brief) });
    // After `end`, `setTimer` would throw.
    if (kind === 'set' && this.#hasLeft) return;
    this.#hasLeft ||= kind === 'leave';
    this.#write({ kind, timer, delayMs, id: step?.id ?? id });
    const { method } = timer ?? {};
    const isPlain = timer !== undefined && Object.keys(timer).length === 1;
    if (kind === 'set') this.setTimer(isPlain ? method : timer, delayMs, step);
    if (kind === 'clear') this.clearTimer(isPlain ? method : timer);
    if (kind === 'emit') this.emit(id);
    if (kind === 'leave') this.end();
  }
}
