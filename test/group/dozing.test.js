import { expect } from 'chai';
import {
  BRIEF_DOZE,
  BRIEF_PATIENCE,
  DEEP_SLEEP,
  LONG_DOZE,
  LONG_PATIENCE,
  NO_PATIENCE,
} from '#lib/core/group/doorbell.js';
import { Dozer } from '#lib/core/member/dozer.js';
import { closeGroup, createGroup, TimerManager } from '#lib/index.js';

/**
 * Plays ten seconds of a worker's life, and returns the share of that time for each way to sleep. `piledUp(ms)` is how
 * many messages come during a doze of that length. Out of a doze, one comes every `gapMs`.
 */
function sharesOfSleep({ gapMs, patience, piledUp = (ms) => Math.floor(ms / gapMs) }) {
  const clock = { ms: 0, now: () => clock.ms };
  const dozer = new Dozer(clock);
  const shares = { [DEEP_SLEEP]: 0, [BRIEF_DOZE]: 0, [LONG_DOZE]: 0 };
  while (clock.ms < 10_000) {
    const sleep = dozer.choose();
    const sleptMs = sleep === DEEP_SLEEP ? gapMs : dozer.alarmMs - clock.ms;
    shares[sleep] += sleptMs / 10_000;
    clock.ms += sleptMs;
    dozer.count(sleep === DEEP_SLEEP ? 1 : piledUp(sleptMs));
    dozer.endLook();
    dozer.notePatience(patience);
  }
  return shares;
}

describe('a worker that gets requests at a steady rate', () => {
  it('dozes long while none has a listener, and briefly while they have', () => {
    for (const gapMs of [0.005, 0.05, 0.4]) {
      expect(sharesOfSleep({ gapMs, patience: LONG_PATIENCE })[LONG_DOZE]).to.be.above(0.95);
      expect(sharesOfSleep({ gapMs, patience: BRIEF_PATIENCE })[BRIEF_DOZE]).to.be.above(0.95);
    }
  });

  it('never dozes if they cannot wait, or come too seldom', () => {
    expect(sharesOfSleep({ gapMs: 0.05, patience: NO_PATIENCE })[DEEP_SLEEP]).to.be.closeTo(1, 0.001);
    expect(sharesOfSleep({ gapMs: 20, patience: LONG_PATIENCE })[DEEP_SLEEP]).to.be.closeTo(1, 0.01);
  });

  it('hardly dozes if its callers send only once they have their results', () => {
    for (const callers of [1, 16, 64]) {
      const shares = sharesOfSleep({ gapMs: 0.005, patience: BRIEF_PATIENCE, piledUp: () => callers });
      expect(shares[DEEP_SLEEP], `${callers} callers`).to.be.above(0.99);
    }
  });

  it('sleeps deeply after a doze in which nothing came', () => {
    const clock = { ms: 0, now: () => clock.ms };
    const dozer = new Dozer(clock);
    for (; clock.ms < 100 && dozer.choose() === DEEP_SLEEP; clock.ms += 0.1) dozer.count(1);
    expect(dozer.choose()).to.equal(LONG_DOZE);
    clock.ms = dozer.alarmMs;
    expect([dozer.choose(), dozer.alarmMs]).to.eql([DEEP_SLEEP, Infinity]);
  });
});

describe('a manager on the real clock that closes', () => {
  for (const keepTimers of [true, false]) {
    for (const closesGroup of [false, true]) {
      it(`serves what was accepted first, with keepTimers: ${keepTimers}${closesGroup ? ', after closeGroup' : ''}`, () => {
        const group = createGroup({ workers: 2, handlers: ['lapse'], keepTimers });
        const [sender, target] = [0, 1].map(
          (workerId) => new TimerManager({ group, workerId, handlers: { lapse() {} } }),
        );
        const [kept, canceled] = ['kept', 'canceled'].map((key) => sender.asyncAdd(1, 60_000, 'lapse', key));
        sender.asyncCancel(canceled);
        if (closesGroup) closeGroup(group);
        expect(target.close().map(({ id, arg }) => [id, arg])).to.eql([[kept, 'kept']]);
        sender.close();
      });
    }
  }
});
