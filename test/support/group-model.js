import assert from 'node:assert/strict';
import { range } from './helpers.js';

/** The contract of a group with a 1 ms tick and a manual clock, on plain objects and arrays. */
export class GroupModel {
  timers = [];
  #added = 0;

  constructor(workers, ringSize) {
    this.ringSize = ringSize;
    /** rings[sender][target]: requests, from when they are sent until their results are heard. */
    this.rings = range(workers).map(() => range(workers).map(() => []));
  }

  create(worker, time, periodMs) {
    const timer = { worker, time, periodMs, state: 'in flight' };
    this.timers.push(timer);
    return timer;
  }

  add(timer) {
    if (timer.state === 'in flight') Object.assign(timer, { state: 'pending', order: this.#added++ });
    return 'added';
  }

  /** A reset if there is a time, and a cancel if not. */
  change(timer, time) {
    this.add(timer);
    if (time !== undefined && (timer.state === 'pending' || timer.state === 'running')) {
      Object.assign(timer, { state: 'pending', time, order: undefined, isDue: false });
      return 'reset';
    }
    if (timer.state !== 'pending') return timer.state === 'canceled' ? 'already-canceled' : 'expired';
    timer.state = 'canceled';
    return 'canceled';
  }

  hasRoom(sender, target) {
    return this.rings[sender][target].length < this.ringSize;
  }

  beginManage(worker, time) {
    for (const request of this.rings.flatMap((row) => row[worker])) request.result ??= request.apply();
    for (const timer of this.pending(worker)) timer.isDue = Math.ceil(timer.time) <= Math.floor(time);
    return this.rings[worker].flat().filter((request) => request.result !== undefined);
  }

  /** Checks that it is this timer's turn. */
  run(timer) {
    assert.ok(timer.state === 'pending' && timer.isDue, 'only a due timer runs');
    for (const other of this.due(timer.worker)) {
      const gap = Math.ceil(other.time) - Math.ceil(timer.time);
      assert.ok(gap > 0 || (gap === 0 && !(other.order < timer.order)), 'by tick, then in the order added');
    }
    timer.isDue = false;
    if (timer.periodMs === undefined) timer.state = 'running';
    else Object.assign(timer, { time: timer.time + timer.periodMs, order: this.#added++ });
  }

  pending(worker) {
    return this.timers.filter((timer) => timer.worker === worker && timer.state === 'pending');
  }

  due(worker) {
    return this.pending(worker).filter((timer) => timer.isDue);
  }
}
