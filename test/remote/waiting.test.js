import { createHook } from 'node:async_hooks';
import { expect } from 'chai';
import { createGroup, groupStats, markWorkerGone, TimerManager } from 'htimer';
import { asyncAdd, asyncCancel, asyncReset } from 'htimer/promises';
import { eventually, failureOf, noop, range, recorder, settle, survivors } from '../support/helpers.js';
import { keptPair } from '../support/kept.js';
import { collectWarnings } from '../support/workers/supervision.js';

const MAX_WAITING = 65_536;
const opened = [];
const closeAll = () => {
  for (const timers of opened.splice(0)) timers.close();
};

/** The sender is started, and driven by hand too. The target has `count` timers that are due at 10, and a ring of 4. */
function overloaded(count, groupOptions) {
  const pair = keptPair({ ringSize: 4, ...groupOptions });
  const ids = range(count).map((i) => pair.add(10, i));
  pair.settle();
  opened.push(pair.sender.start());
  const waiting = () => pair.sender.stats().waitingRequests;
  return Object.assign(pair, { ids, waiting, refusals: pair.sender.stats().ringFull });
}

for (const keepTimers of [true, false]) {
  describe(`a reset or cancel that finds its ring full, with keepTimers ${keepTimers}`, () => {
    afterEach(closeAll);
    const warnings = collectWarnings();
    const pairOf = (count) => overloaded(count, { keepTimers });

    it('waits in order on a started manager, awaited or not, and is counted', async () => {
      const { sender, target, ids, waiting, refusals, group } = pairOf(1);
      const heard = recorder();
      const taken = range(10).map((i) => sender.asyncResetAt(ids[0], 20 + i, () => heard(i)));
      const awaited = asyncReset(sender, ids[0], 50);
      sender.asyncResetAt(ids[0], 70, () => heard('last'));
      expect([new Set(taken), waiting(), groupStats(group)[0].waitingRequests]).to.eql([
        new Set([true]),
        8,
        8,
      ]);
      settle(target, sender);
      expect([heard.seen, await awaited, target.deadline(ids[0])]).to.eql([
        [...range(10), 'last'],
        'reset',
        70,
      ]);
      expect([waiting(), sender.stats().ringFull - refusals]).to.eql([0, 8]);
    });

    it('is refused on a manager that is stopped, and overtakes none that waits', () => {
      const { sender, target, ids, waiting } = pairOf(7);
      for (const id of ids.slice(0, 6)) sender.asyncCancel(id);
      sender.stop();
      expect([sender.asyncCancel(ids[6]), sender.asyncReset(ids[6], 1), waiting()]).to.eql([false, false, 2]);
      target.process();
      expect([sender.asyncCancel(ids[6]), waiting()]).to.eql([true, 0]);
    });

    it('goes ahead of an add, which is refused, and of an awaited add that came first', async () => {
      const { sender, target, ids, waiting } = pairOf(12);
      for (const id of ids.slice(0, 4)) sender.asyncCancel(id);
      const added = asyncAdd(sender, 1, 5, 'run', 'late');
      for (const id of ids.slice(4)) sender.asyncCancel(id);
      const rounds = range(4).map(() => {
        target.process();
        const state = [target.pending, waiting()];
        if (waiting() > 1) expect(sender.asyncAdd(1, 5, 'run', 0)).to.equal(null);
        sender.process();
        return state;
      });
      expect(rounds).to.eql([
        [8, 9],
        [4, 5],
        [0, 1],
        [1, 0],
      ]);
      expect(target.deadline(await added)).to.equal(5);
    });

    it('shares its line with notices, which keep their place and are not counted', () => {
      const { sender, target, ids, waiting } = pairOf(8);
      const heard = recorder();
      const own = target.asyncAdd(0, 5, 'run', 0, heard, { notify: true });
      settle(sender, target);
      for (const id of ids.slice(0, 7)) sender.asyncCancel(id);
      sender.cancel(own);
      sender.asyncCancel(ids[7]);
      expect(waiting()).to.equal(4);
      target.process();
      sender.process();
      target.process();
      expect([heard.seen, target.pending]).to.eql([['added', 'canceled'], 1]);
      settle(sender, target);
      expect(target.pending).to.equal(0);
    });

    it('waits as part of a burst', () => {
      const { sender, target, ids, waiting, refusals } = pairOf(30);
      const heard = [];
      expect(sender.asyncCancelBurst(Float64Array.from(ids), (_, id) => heard.push(id))).to.equal(30);
      expect([waiting(), sender.stats().ringFull - refusals]).to.eql([26, 26]);
      settle(target, sender);
      expect([heard, target.pending]).to.eql([ids, 0]);
    });

    it('is withdrawn by an abort, which ends its hold', async () => {
      const { sender, target, ids, waiting } = pairOf(5);
      const controller = new AbortController();
      for (const id of ids.slice(0, 4)) sender.asyncCancel(id);
      const failure = failureOf(asyncCancel(sender, ids[4], { signal: controller.signal }));
      target.manageTime(10);
      expect(target.ran).to.eql([]);
      controller.abort();
      target.manageTime(11);
      expect([(await failure).name, waiting(), target.ran]).to.eql(['AbortError', 0, [4]]);
    });

    it("gets 'worker-gone' in order if its target closes", async () => {
      const { sender, target, ids, waiting } = pairOf(9);
      const heard = [];
      for (const id of ids) sender.asyncCancel(id, (...args) => heard.push(args));
      const added = failureOf(asyncAdd(sender, 1, 5, 'run', 0));
      target.close();
      settle(sender);
      expect([heard, waiting()]).to.eql([ids.map((id) => ['worker-gone', id]), 0]);
      expect((await added).code).to.equal('ERR_HTIMER_WORKER_GONE');
    });

    it('is sent when its sender closes, as far as there is room, and a warning counts the rest', async () => {
      const { sender, target, ids, group } = pairOf(11);
      for (const id of ids.slice(0, 5)) sender.asyncCancel(id, expect.fail);
      const failures = ids.slice(5).map((id) => failureOf(asyncCancel(sender, id)));
      target.process();
      sender.close();
      target.manageTime(10);
      target.manageTime(10);
      expect([target.ran, groupStats(group)[0].waitingRequests]).to.eql([[8, 9, 10], 0]);
      expect(warnings.join()).to.match(/^HTIMER_REQUESTS_DROPPED: worker 0 .* 3 resets or cancels[^:]*$/);
      for (const { code } of await Promise.all(failures)) expect(code).to.equal('ERR_HTIMER_CLOSED');
    });

    it('is sent although the listener before it throws', () => {
      const { sender, target, ids } = pairOf(5);
      for (const id of ids) sender.asyncCancel(id, id === ids[0] ? expect.fail : undefined);
      target.process();
      expect(() => sender.process()).to.throw();
      settle(sender, target);
      expect(target.pending).to.equal(0);
    });
  });
}

describe('the line of waiting requests', () => {
  afterEach(closeAll);
  collectWarnings();

  it('takes 65,536 for one target, and then refuses each kind of call', async () => {
    const { sender, target, ids, waiting } = overloaded(1, { ringSize: 1024 });
    let taken = 0;
    while (taken < 1e5 && sender.asyncResetAt(ids[0], 20 + taken)) taken++;
    expect([taken, waiting()]).to.eql([1024 + MAX_WAITING, MAX_WAITING]);
    expect([sender.asyncCancel(ids[0]), sender.asyncCancelBurst(Float64Array.from(ids))]).to.eql([false, 0]);
    expect((await failureOf(asyncCancel(sender, ids[0]))).code).to.equal('ERR_HTIMER_FULL');
    expect(
      range(1100).every(() => sender.asyncCancel(0)),
      'another target has its own',
    ).to.equal(true);
    settle(target, sender);
    expect([target.deadline(ids[0]), waiting()]).to.eql([19 + taken, 0]);
  });

  it('keeps nothing reachable that has finished, or that was withdrawn', async () => {
    const { sender, target, ids } = overloaded(20);
    function send(id) {
      const [onResult, onEnd, controller] = [() => {}, () => {}, new AbortController()];
      sender.asyncResetAt(id, 20, onResult);
      asyncAdd(sender, 1, 5, null, 0, { onEnd, signal: controller.signal }).catch(noop);
      if (id % 2 === 0) controller.abort('enough');
      return [onResult, onEnd, controller.signal].map((value) => new WeakRef(value));
    }
    const refs = ids.flatMap(send);
    settle(target, sender);
    target.manageTime(20);
    settle(target, sender);
    expect(await survivors(refs)).to.equal(0);
  });
});

describe('the timers that waiting requests may beat', () => {
  afterEach(closeAll);
  collectWarnings();

  for (const limit of [1, 3, Infinity]) {
    for (const deaths of [0, 1, 7]) {
      it(`lose to each that was made in time, under a limit of ${limit} and through ${deaths} deaths`, () => {
        const pair = overloaded(41);
        const heard = recorder();
        pair.sender.manageTime(9);
        for (const [i, id] of pair.ids.slice(1).entries())
          i % 2 ? pair.sender.asyncCancel(id, heard) : pair.sender.asyncResetAt(id, 1e6, heard);
        const ran = [];
        for (const round of range(200)) {
          if (round < deaths) pair.replace();
          pair.target.manageTime(500 + 60 * round, limit);
          ran.push(...pair.target.ran.splice(0));
          pair.sender.process();
        }
        expect([heard.seen, ran]).to.eql([range(40).map((i) => (i % 2 ? 'canceled' : 'reset')), [0]]);
      });
    }
  }

  for (const fate of ['stalls', 'dies']) {
    it(`wait for 100 ms, and make no work meanwhile, if the sender ${fate}`, () => {
      const { sender, target, ids, group } = overloaded(6);
      for (const id of ids) sender.asyncCancel(id);
      if (fate === 'dies') markWorkerGone(group, 0);
      expect(range(3).map(() => target.manageTime(20, 10))).to.eql([4, 0, 0]);
      expect([target.manageTime(119), target.ran]).to.eql([0, []]);
      expect([target.manageTime(120), target.ran]).to.eql([2, [4, 5]]);
      target.addAt(121, noop);
      expect(target.manageTime(121), 'the hold does not come back').to.equal(1);
    });
  }

  it("are not held for a dead sender's successor", () => {
    const { sender, target, ids, group, join } = overloaded(6);
    for (const id of ids) sender.asyncCancel(id);
    target.manageTime(20);
    markWorkerGone(group, 0);
    const next = join(0);
    next.asyncCancel(ids[0]);
    target.manageTime(21);
    target.manageTime(21);
    expect([target.ran, next.stats().waitingRequests]).to.eql([[4, 5], 0]);
  });

  it('are not starved by a flood that never lets the line run empty', () => {
    const { sender, target, ids, waiting } = overloaded(2);
    for (const _ of range(16)) sender.asyncResetAt(ids[0], 1e6);
    const ranAt = range(30).find((time) => {
      sender.manageTime(time);
      for (const _ of range(4)) sender.asyncResetAt(ids[0], 1e6);
      expect(waiting()).to.be.above(0);
      target.manageTime(time);
      return target.ran.length > 0;
    });
    expect(ranAt).to.be.within(10, 16);
  });

  describe('on the real clock', () => {
    /** The sender never sends its third cancel. */
    function held() {
      const group = createGroup({ workers: 2, ringSize: 2 });
      const [sender, target] = range(2).map((workerId) => new TimerManager({ group, workerId }));
      opened.push(sender, target);
      const ranAt = recorder();
      const id = target.add(1e6, noop);
      sender.start();
      for (const _ of range(3)) sender.asyncReset(id, 1e6);
      sender.stop();
      const sinceMs = target.now();
      target.add(10, () => ranAt(target.now() - sinceMs));
      return { target, ranAt: ranAt.seen };
    }

    it('let wait() sleep until the hold lapses', () => {
      const { target, ranAt } = held();
      for (let wakes = 0; wakes < 20 && ranAt.length === 0 && target.wait(2000); wakes++) target.manage();
      expect(ranAt[0]).to.be.within(98, 1900);
    });

    it('let a started manager sleep until the hold lapses', async () => {
      const { target, ranAt } = held();
      const types = [];
      const hook = createHook({
        init: (_, type) => types.push(type),
      });
      hook.enable();
      target.start();
      await new Promise((resolve) => target.add(11, resolve));
      hook.disable();
      expect(ranAt[0]).to.be.at.least(98);
      expect(types.filter((type) => type === 'Immediate' || type === 'Timeout').length).to.be.below(200);
    });
  });
});

describe('the onEnd of an awaited add', () => {
  afterEach(closeAll);
  collectWarnings();

  const ENDS = {
    expired: (pair) => pair.replace().manageTime(5),
    canceled: (pair, id) => pair.sender.asyncCancel(id),
    'worker-gone': (pair) => pair.target.close(),
  };
  for (const [end, cause] of Object.entries(ENDS)) {
    for (const handler of ['run', null]) {
      it(`hears '${end}' once, with the handler ${handler}, also if the add had to wait`, async () => {
        const pair = overloaded(4);
        const heard = [];
        for (const id of pair.ids) pair.sender.asyncCancel(id);
        const added = asyncAdd(pair.sender, 1, 5, handler, 0, { onEnd: (...args) => heard.push(args) });
        pair.settle();
        const id = await added;
        expect(heard).to.eql([]);
        cause(pair, id);
        pair.settle();
        expect(heard).to.eql([[end, id]]);
      });
    }
  }

  it('hears nothing of an add that is refused', async () => {
    const pair = overloaded(0);
    const onEnd = recorder();
    const failure = failureOf(asyncAdd(pair.sender, 1, 5, 'unserved', 0, { onEnd }));
    pair.settle();
    pair.target.close();
    pair.settle();
    expect([(await failure).code, onEnd.seen]).to.eql(['ERR_HTIMER_WRONG_WORKER', []]);
  });

  it('must be a function, and be there if the handler is null', async () => {
    const { sender } = overloaded(0);
    for (const [handler, options] of [
      ['run', { onEnd: 5 }],
      [null, {}],
      [null, undefined],
    ]) {
      const error = await failureOf(asyncAdd(sender, 1, 5, handler, 0, options));
      expect(error).to.be.instanceOf(TypeError).with.property('message').that.includes('onEnd');
    }
  });

  it('has its throw and its rejection go to onError', async () => {
    const onError = recorder();
    const pair = keptPair({}, { onError });
    for (const onEnd of [() => expect.fail('thrown'), async () => expect.fail('rejected')])
      asyncAdd(pair.sender, 1, 0, null, 0, { onEnd });
    pair.settle();
    await eventually(() => onError.seen.length === 2);
    expect(onError.seen.map(({ message }) => message)).to.eql(['thrown', 'rejected']);
  });
});
