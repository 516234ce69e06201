import { expect } from 'chai';
import fc from 'fast-check';
import { createGroup, TimerManager } from 'htimer';
import { noop, range, recorder, seeded, stall, team } from '../support/helpers.js';
import { RaceModel } from '../support/race-model.js';

const drain = (timers, time, limit) => {
  for (let calls = 0; timers.manageTime(time, limit) > 0; ) expect(++calls).to.be.below(10_000);
};

describe('a reset or cancel that was accepted before the deadline', () => {
  for (const limit of [1, 10, Infinity]) {
    it(`wins from any sender, with a limit of ${limit}`, () => {
      const [target, ...senders] = team(4).all();
      const ids = range(99).map(() => target.add(50, expect.fail));
      for (const [i, id] of ids.entries()) {
        if (i % 2) senders[i % 3].asyncReset(id, 60_000);
        else senders[i % 3].asyncCancel(id);
      }
      drain(target, 50, limit);
      expect(target.pending).to.equal(49);
    });
  }

  it('wins on a worker that attaches after the deadline', () => {
    const group = createGroup({ workers: 2, handlers: ['run'] });
    const sender = new TimerManager({ group });
    sender.asyncReset(sender.asyncAdd(1, 20, 'run', 0), 60_000);
    stall(25);
    const target = new TimerManager({ group, handlers: { run: expect.fail } });
    while (target.manage(1) > 0);
    expect(target.pending).to.equal(1);
  });

  it('holds a timer back no longer than the requests that were in already take', () => {
    const [sender, target] = team(2).all();
    const ran = recorder();
    const other = target.add(1e6, noop);
    target.add(50, ran, 'ran');
    const flood = () => range(100).map(() => sender.asyncReset(other, 1e6));
    flood();
    for (const call of range(12)) {
      expect(target.manageTime(50 + call, 10)).to.equal(10);
      flood();
    }
    expect(ran.seen).to.eql(['ran']);
  });

  it('wins in a model of any calls, limits and stalls', () => {
    const worker = fc.nat(2);
    const step = fc.oneof(
      fc.tuple(fc.constant('add'), worker, worker, fc.nat(12)),
      fc.tuple(fc.constant('change'), worker, fc.nat(), fc.option(fc.nat(40), { nil: undefined, freq: 2 })),
      fc.tuple(fc.constant('manage'), worker, fc.constantFrom(1, 1, 2, 3, Infinity)),
      fc.tuple(fc.constant('stall'), fc.nat(8)),
    );
    const property = fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
      const model = new RaceModel();
      const group = createGroup({ workers: 3, ringSize: 256, clock: 'manual', handlers: ['run'] });
      const handlers = { run: (number) => model.run(model.timers[number]) };
      const managers = range(3).map(() => new TimerManager({ group, handlers }));
      const actions = {
        add(sender, target, delay) {
          const id = managers[sender].asyncAddAt(target, model.now + delay, 'run', model.timers.length);
          model.add(model.now + delay).id = id;
        },
        change(sender, pick, delay) {
          const timer = model.timers.at(-1 - (pick % 4));
          if (timer === undefined) return;
          if (delay === undefined) managers[sender].asyncCancel(timer.id, model.accept(timer));
          else
            managers[sender].asyncResetAt(
              timer.id,
              model.now + delay,
              model.accept(timer, model.now + delay),
            );
        },
        manage: (worker, limit) => expect(managers[worker].manageTime(model.now, limit)).to.be.at.most(limit),
        stall: (ms) => Object.assign(model, { now: model.now + ms }),
      };
      for (const [name, ...args] of [...steps, ['stall', 99]]) actions[name](...args);
      for (const manager of [...managers, ...managers]) drain(manager, model.now, 2);
      model.checkEnd();
    });
    fc.assert(property, seeded(300));
  });
});
