import { getEventListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import { closeGroup } from 'htimer';
import { interval, sleep, timeoutSignal } from 'htimer/promises';
import { failureOf, manual, team } from '../support/helpers.js';

describe('htimer/promises', () => {
  let timers;
  let controller;
  let signal;

  beforeEach(() => {
    timers = manual();
    controller = new AbortController();
    signal = controller.signal;
  });

  afterEach(() => {
    expect([getEventListeners(signal, 'abort'), timers.pending]).to.eql([[], 0]);
  });

  it('sleep resolves at its deadline', async () => {
    const slept = sleep(timers, 5, { signal });
    expect([timers.manageTime(4), timers.manageTime(5), await slept]).to.eql([0, 1, undefined]);
  });

  it("sleep and interval reject as Node's do, on an abort before or after the call", async () => {
    const start = () => [sleep(timers, 5, { signal }), interval(timers, 5, { signal }).next()];
    const before = start();
    controller.abort('why');
    for (const error of await Promise.all([...before, ...start()].map(failureOf))) {
      expect(error).to.include({ name: 'AbortError', code: 'ABORT_ERR', cause: 'why' });
    }
  });

  it('interval makes up the periods that passed while its loop was busy, and ends with it', async () => {
    const periods = interval(timers, 10, { signal });
    const first = periods.next();
    for (const time of [10, 20, 30]) timers.manageTime(time);
    await Promise.all([first, periods.next(), periods.next()]);
    const fourth = periods.next();
    expect(await Promise.race([fourth, nextTurn('waiting')])).to.equal('waiting');
    timers.manageTime(40);
    expect([(await fourth).done, (await periods.return()).done]).to.eql([false, true]);
  });

  it('timeoutSignal aborts at its deadline, or with the signal that it was given', () => {
    const [early, late] = [5, 50].map((delay) => timeoutSignal(timers, delay, { signal }));
    timers.manageTime(5);
    expect([early.reason.name, late.aborted]).to.eql(['TimeoutError', false]);
    controller.abort('why');
    expect([late.reason, timeoutSignal(timers, 5, { signal }).reason]).to.eql(['why', 'why']);
  });

  for (const [how, close] of [
    ['close', () => timers.close()],
    ['closeGroup', (group) => closeGroup(group) ?? timers.manage()],
    ['closeGroup, seen only by a loop condition,', (group) => closeGroup(group) ?? timers.closed],
  ]) {
    it(`${how} rejects what is pending, and what comes later`, async () => {
      const { group, join } = team(1);
      timers = join(0);
      const promises = [sleep(timers, 5, { signal }), interval(timers, 5, { signal }).next()];
      const timeout = timeoutSignal(timers, 5, { signal });
      close(group);
      const errors = await Promise.all([...promises, sleep(timers, 5)].map(failureOf));
      for (const error of [...errors, timeout.reason]) expect(error.code).to.equal('ERR_HTIMER_CLOSED');
    });
  }
});
