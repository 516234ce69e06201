import { expect } from 'chai';
import fc from 'fast-check';
import { createGroup, TimerManager } from 'htimer';
import { internalsOf } from '#lib/core/manager/internals.js';
import { checkWheel } from '#lib/core/wheel/check.js';
import { GroupModel } from '../support/group-model.js';
import { range, seeded } from '../support/helpers.js';

const WORKERS = 3;
const RING_SIZE = 4;
const worker = fc.nat(WORKERS - 1);
const delay = fc.oneof(fc.nat(5), fc.nat(3000), fc.nat(2 ** 31 - 1));
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const change = fc.record({
  do: fc.constant('change'),
  pick: fc.nat(),
  delay: optional(delay),
  isAsync: fc.boolean(),
});
const add = (inCallback) =>
  fc.record({
    do: fc.constant('add'),
    target: optional(worker),
    delay,
    periodMs: optional(fc.integer({ min: 1, max: 50 })),
    inCallback,
  });
const call = fc.oneof(change, add(optional(fc.oneof(change, add(fc.constant(undefined))))));
const step = fc.tuple(worker, fc.oneof(call, call, fc.record({ do: fc.constant('manage'), delay })));

/** Makes each call on real managers and on the model, and compares what they say. */
class Lockstep {
  model = new GroupModel(WORKERS, RING_SIZE);

  constructor(startTime, keepTimers) {
    const group = createGroup({
      workers: WORKERS,
      ringSize: RING_SIZE,
      clock: 'manual',
      handlers: ['run'],
      keepTimers,
    });
    this.managers = range(WORKERS).map(
      (workerId) => new TimerManager({ group, workerId, handlers: { run: this.run } }),
    );
    for (const manager of this.managers) manager.manageTime(startTime);
  }

  run = (number, id) => {
    const timer = this.model.timers[number];
    expect(id).to.equal(timer.id);
    this.model.run(timer);
    if (timer.inCallback) this[timer.inCallback.do](timer.worker, timer.inCallback);
    if (timer.state === 'running') timer.state = 'expired';
  };

  add(worker, { target, delay, periodMs, inCallback }) {
    const { model } = this;
    const manager = this.managers[worker];
    const number = model.timers.length;
    const create = (id) =>
      Object.assign(model.create(target ?? worker, manager.now() + delay, periodMs), { id, inCallback });
    if (target === undefined) return model.add(create(manager.add(delay, this.run, number, { periodMs })));
    this.send(worker, target, (onResult) => {
      const id = manager.asyncAdd(target, delay, 'run', number, onResult, { periodMs });
      const timer = id && create(id);
      return timer && (() => model.add(timer));
    });
  }

  change(worker, { pick, delay, isAsync }) {
    const timer = this.model.timers[pick % this.model.timers.length];
    if (timer === undefined) return;
    const manager = this.managers[worker];
    const apply = (
      (time) => () =>
        this.model.change(timer, time)
    )(delay === undefined ? undefined : manager.now() + delay);
    if (!isAsync && timer.worker === worker) {
      return expect(delay === undefined ? manager.cancel(timer.id) : manager.reset(timer.id, delay)).to.equal(
        apply(),
      );
    }
    this.send(worker, timer.worker, (onResult) => {
      const isSent =
        delay === undefined
          ? manager.asyncCancel(timer.id, onResult)
          : manager.asyncReset(timer.id, delay, onResult);
      return isSent && apply;
    });
  }

  /** `attempt` makes the real call, and if that is accepted returns what it will do to the model. */
  send(sender, target, attempt) {
    const ring = this.model.rings[sender][target];
    const request = {};
    request.apply = attempt((result) => {
      expect(ring.shift()).to.equal(request);
      expect(result).to.equal(request.result);
      request.isHeard = true;
    });
    expect(Boolean(request.apply)).to.equal(this.model.hasRoom(sender, target));
    if (request.apply) ring.push(request);
  }

  manage(worker, { delay }) {
    const time = this.managers[worker].now() + delay;
    const answered = this.model.beginManage(worker, time);
    this.managers[worker].manageTime(time);
    expect(this.model.due(worker)).to.eql([]);
    expect(answered.filter((request) => !request.isHeard)).to.eql([]);
  }

  checkInvariants() {
    for (const [worker, manager] of this.managers.entries()) {
      checkWheel(internalsOf(manager).parts.timers.wheel);
      const pending = this.model.pending(worker);
      expect(manager.pending).to.equal(pending.length);
      expect(pending.map(({ id }) => manager.deadline(id))).to.eql(pending.map(({ time }) => time));
      expect(manager.nextExpiry()).to.equal(Math.min(...pending.map(({ time }) => time)));
    }
  }
}

describe('a group agrees with a plain model', () => {
  for (const startTime of [0, 2 ** 31 - 40, 2 ** 32 - 40, 2 ** 52 - 40]) {
    it(`from time ${startTime}`, () => {
      const property = fc.property(
        fc.array(step, { maxLength: 150, size: 'max' }),
        fc.boolean(),
        (steps, keepTimers) => {
          const lockstep = new Lockstep(startTime, keepTimers);
          for (const [worker, action] of steps) {
            lockstep[action.do](worker, action);
            lockstep.checkInvariants();
          }
        },
      );
      fc.assert(property, seeded(80));
    });
  }
});
