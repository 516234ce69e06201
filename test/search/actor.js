// A worker for the search: it makes its moves in order, sleeps whenever it is idle, and logs what it sees.

import { atomics, block, cpu, gaugeView, int32View } from './seam.js';

/** Words beyond the group's buffer, by which threads pass on an id or a signal. */
const mailbox = int32View(undefined, 2 ** 30, 9);
const scratch = gaugeView(undefined, 2 ** 30 + 64, 1);
const NEVER_NOTIFIED = 2;
const FIRST_SIGNAL = 3;
const FIRST_FLOW = 6;
const ID_UNIT = 2 ** 31;

export function post(id) {
  atomics.store(mailbox, 1, Math.floor(id / ID_UNIT));
  atomics.store(mailbox, 0, id % ID_UNIT);
  atomics.notify(mailbox, 0);
}

export function receive() {
  atomics.wait(mailbox, 0, 0);
  return atomics.load(mailbox, 0) + atomics.load(mailbox, 1) * ID_UNIT;
}

/** There are three signals, and each stays given. */
export function signal(number) {
  atomics.store(mailbox, FIRST_SIGNAL + number, 1);
  atomics.notify(mailbox, FIRST_SIGNAL + number);
}

export function awaitSignal(number) {
  if (atomics.load(mailbox, FIRST_SIGNAL + number) === 0) atomics.wait(mailbox, FIRST_SIGNAL + number, 0);
  atomics.load(mailbox, FIRST_SIGNAL + number);
}

/** The same as moves. */
export const give = (number) => () => void signal(number);
export const take = (number) => () => void awaitSignal(number);

/** A move after which resets and cancels wait for room, as those of a started manager do. */
export function letChangesWait({ lib, timers }) {
  lib.internalsOf(timers).parts.sender.isStarted = () => true;
}

/** A move after which the worker sleeps in one of the doorbell's ways. No alarm ever ends a doze, whatever `endMs` says. */
export const sleepAs =
  (sleep, endMs = Infinity) =>
  ({ lib, timers }) => {
    const { bell } = lib.internalsOf(timers).context.member;
    Object.assign(bell.dozer, { choose: () => lib[sleep], endMs });
  };

/** A move that announces a sleep, and goes on as if an alarm had come at once. */
export function sleepBriefly({ lib, timers }) {
  const { engine } = lib.internalsOf(timers).parts;
  while (engine.nextWorkTime() < 0) timers.process();
  engine.member.bell.announceSleep();
  timers.process();
}

/** A flow's word holds the last event that ran, or its negative while it runs. Returns whether this one may run. */
export function lockFlow(flow, number) {
  const last = atomics.exchange(mailbox, FIRST_FLOW + flow, -number);
  return last >= 0 && last < number;
}

export const unlockFlow = (flow, number) => atomics.store(mailbox, FIRST_FLOW + flow, number);

/** A write that means nothing, so that a thread can be killed here. */
export function mayDieHere() {
  scratch[0] = 0;
}

/** Blocks as an idle event loop does, and returns the reaction to the `waitAsync` that ended that. */
function awaitNotify() {
  const { onNotified } = cpu;
  cpu.onNotified = undefined;
  if (onNotified === undefined) atomics.wait(mailbox, NEVER_NOTIFIED, 0);
  block();
  return onNotified;
}

const WAYS = {
  wait: (_, timers) => () => timers.wait() && timers.manage() >= 0,

  /** The real driver's steps, with this function in place of the event loop. */
  start(lib, timers) {
    let alarm;
    let deferred;
    cpu.onNotified = undefined;
    const host = {
      defer(fn) {
        deferred = fn;
      },
      setAlarm(ring, delayMs) {
        alarm = delayMs <= 0 ? ring : undefined;
        return { cancel() {}, keepAlive() {} };
      },
      throwLater(error) {
        throw error;
      },
    };
    const driver = new lib.Driver(lib.internalsOf(timers).parts.engine, host);
    driver.start();
    return () => {
      const plan = deferred;
      deferred = undefined;
      plan?.();
      if (driver.slice === undefined) return false;
      const ring = alarm ?? awaitNotify();
      alarm = undefined;
      ring();
      return true;
    };
  },
};

export class Actor {
  /** The ids of this actor's adds, by their data. */
  ids = {};
  /** Once a move has set this, the thread ends with its manager open, as if it had died. */
  hasQuit = false;
  #requests = 0;
  #answered = new Set();

  constructor(lib, group, workerId, log) {
    const run = (data, id) => {
      log({ type: 'ran', data, id });
      this.afterRun?.(data, id);
    };
    this.timers = new lib.TimerManager({ group, workerId, handlers: { run } });
    Object.assign(this, { lib, group, log });
  }

  /** A move that returns false found its ring full, and is tried again after the next turn. */
  perform(way, moves) {
    const turn = WAYS[way](this.lib, this.timers);
    for (const move of moves) while (move(this) === false) if (!turn()) return;
    if (this.hasQuit) return;
    do this.beforeRest?.();
    while (turn());
  }

  add(worker, delayMs, data, options) {
    this.log({ type: 'meant', data });
    return this.#request({ data, notify: options?.notify, worker }, (onResult) => {
      this.ids[data] = this.timers.asyncAdd(worker, delayMs, 'run', data, onResult, options) ?? 0;
      return this.ids[data];
    });
  }

  /** Sends those of `all` that it has not sent yet, and returns whether it got to the end. */
  addBurst(worker, all) {
    const data = Float64Array.from(all.filter((one) => this.ids[one] === undefined));
    const ids = new Float64Array(data.length);
    const first = this.#requests;
    const onResult = (result, id) =>
      this.log({ type: 'result', number: first + ids.indexOf(id), result, id });
    for (const one of data) this.log({ type: 'meant', data: one });
    const taken = this.timers.asyncAddBurst(worker, 0, 'run', data, ids, onResult);
    for (const [i, id] of ids.subarray(0, taken).entries()) {
      this.ids[data[i]] = id;
      this.log({ type: 'sent', number: this.#requests++, id, data: data[i], worker });
    }
    return taken === data.length;
  }

  /** An add that threw has no id, and there is nothing to do. */
  cancel(id) {
    return !id || this.#request({}, (onResult) => this.timers.asyncCancel(id, onResult) && id);
  }

  reset(id, delayMs) {
    return !id || this.#request({}, (onResult) => this.timers.asyncReset(id, delayMs, onResult) && id);
  }

  hasResult(number) {
    return this.#answered.has(number);
  }

  /** Says that all of this actor's requests so far were accepted before the clock reached their timers. */
  beatTheClock(place) {
    this.log({ type: 'in time', requests: this.#requests });
    signal(place);
  }

  /** Stalls until that many senders have beaten the clock, and then works at `timeMs`, one unit to a call. */
  catchUp(senders, timeMs) {
    for (let place = 0; place < senders; place++) awaitSignal(place);
    while (this.timers.manageTime(timeMs, 1) > 0);
  }

  #request(details, send) {
    const number = this.#requests++;
    try {
      const id = send((result, id) => {
        this.#answered.add(number);
        this.log({ type: 'result', number, result, id });
      });
      if (id) this.log({ type: 'sent', number, id, ...details, worker: this.timers.ownerOf(id) });
      return Boolean(id);
    } catch (error) {
      if (!['ERR_HTIMER_WORKER_GONE', 'ERR_HTIMER_CLOSED'].includes(error.code)) throw error;
      return true;
    }
  }
}
