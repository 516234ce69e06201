// An actor that does whatever a test asks of it. It emits its hooks and timers as notes.

import { threadId } from 'node:worker_threads';
import { Actor } from 'htimer/actors';

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const never = () => new Promise(() => {});

/** What a key's next constructor or hook does. It is kept by the thread, since the instance may not exist yet. */
const plans = new Map();
/** The last instance of each key that has asked to be remembered. */
const remembered = new Map();
const watched = [];
const gates = new Map();

function gateOf(name) {
  if (!gates.has(name)) {
    const gate = {};
    gate.opened = new Promise((resolve) => (gate.open = resolve));
    gates.set(name, gate);
  }
  return gates.get(name);
}

const ACTS = {
  throw() {
    throw new Error('planned');
  },
  reject: () => sleep(1).then(ACTS.throw),
  sleep: () => sleep(10),
  hang: never,
  exit: () => process.exit(1),
  gate: (actor) => actor.pass(actor.key),
};

function follow(actor, step) {
  const { key } = actor;
  const act = plans.get(`${key} ${step}`);
  plans.delete(`${key} ${step}`);
  return ACTS[act]?.(actor);
}

function attempt(action) {
  try {
    action();
    return 'done';
  } catch (error) {
    return error.code ?? error.name;
  }
}

class Base extends Actor {
  inherited() {
    return 'base';
  }

  overridden() {
    return 'base';
  }

  hidden() {}
}

export default class Probe extends Base {
  items = [];
  born = { key: this.key, data: this.data, planned: follow(this, 'constructor') };
  field = () => 'field';

  static make() {}

  get hidden() {
    return 'getter';
  }

  onStart() {
    return this.#hook('onStart', 'start');
  }

  onEnd(reason) {
    return this.#hook('onEnd', `end ${reason} ${this.items.length}`);
  }

  #hook(name, note) {
    const waiting = follow(this, name);
    return waiting === undefined ? this.emit(note) : waiting.then(() => this.emit(note));
  }

  plan(key, step, act) {
    plans.set(`${key} ${step}`, act);
  }

  overridden() {
    return 'probe';
  }

  about() {
    return { key: this.born.key, rate: this.born.data.rate, threadId, name: process.env.PROBE_NAME };
  }

  add(item) {
    return this.items.push(item);
  }

  async addLater(item, ms) {
    const { length } = this.items;
    await sleep(ms);
    this.items.length = length;
    return this.add(item);
  }

  list() {
    return this.items;
  }

  echo(...args) {
    return args;
  }

  /** Waits until another key of this thread opens the gate. */
  async pass(gate) {
    this.emit('waiting');
    await gateOf(gate).opened;
    return this.add(gate);
  }

  open(gate) {
    gateOf(gate).open();
  }

  /** Blocks the thread until the caller sets the word `data.latch`. */
  hold() {
    this.emit('holding');
    Atomics.wait(this.data.latch, 0, 0, 20_000);
  }

  /** Wakes a caller that blocks on the word `data.mark`. */
  mark() {
    Atomics.store(this.data.mark, 0, 1);
    Atomics.notify(this.data.mark, 0);
  }

  fail(value) {
    throw value;
  }

  failInDetail() {
    const cause = Object.assign(new RangeError('inner'), { code: 'E_INNER' });
    throw Object.assign(new Error('outer', { cause }), { name: 'CartError', code: 'E_OUTER', retry() {} });
  }

  async failLater() {
    await sleep(1);
    this.failInDetail();
  }

  failWith(fields) {
    throw Object.assign(new Error('with fields'), fields);
  }

  produce(kind, length) {
    return { text: () => 'x'.repeat(length), function: () => () => {}, blob: () => new Blob([]) }[kind]();
  }

  say(...messages) {
    for (const message of messages) this.emit(message);
  }

  sayProduced(kind, length) {
    this.emit(this.produce(kind, length));
  }

  arm(method, delayMs, ...args) {
    this.setTimer(method, delayMs, ...args);
  }

  armProduced(kind, length) {
    this.setTimer('ring', 0, this.produce(kind, length));
  }

  disarm(method) {
    this.clearTimer(method);
  }

  ring(...args) {
    this.emit(['ring', this.items.length, ...args]);
  }

  countDown(left) {
    this.emit(left);
    if (left > 0) this.setTimer('countDown', 1, left - 1);
  }

  /** Runs methods of its own in one turn. */
  async steps(...steps) {
    for (const [method, ...args] of steps) await this[method](...args);
  }

  sleep(ms) {
    return sleep(ms);
  }

  finish() {
    this.end();
    return this.add('last');
  }

  remember() {
    remembered.set(this.key, this);
  }

  watch() {
    watched.push(new WeakRef(this));
  }

  survivors() {
    globalThis.gc();
    return watched.filter((ref) => ref.deref() !== undefined).length;
  }

  watchSignal() {
    this.signal.addEventListener('abort', () => this.open(`aborted ${this.key}`));
    return this.signal.aborted;
  }

  /** Uses the remembered instance of a key, from outside its own methods. */
  useRemembered(key, ...uses) {
    const other = remembered.get(key);
    return [other.signal.aborted, ...uses.map(([name, ...args]) => attempt(() => other[name](...args)))];
  }

  hang() {
    this.emit('hanging');
    return never();
  }

  block() {
    for (;;);
  }

  exit(code = 1) {
    process.exit(code);
  }

  crash(how) {
    if (how === 'rejection') Promise.reject(new Error('stray rejection'));
    else setImmediate(() => this.fail(new Error('stray throw')));
    return never();
  }

  leak() {
    setInterval(() => {}, 1000);
  }
}
