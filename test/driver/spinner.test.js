import { expect } from 'chai';
import { Spinner } from '#lib/core/driver/driver.js';
import { NOW } from '#lib/util/base/work.js';
import { range } from '../support/helpers.js';

function rig() {
  const peer = { callers: 0, nextWorkTime: Infinity };
  const spinner = new Spinner({
    member: { bell: { doorbell: { callers: () => peer.callers } } },
    time: { now: () => 0 },
    nextWorkTime: () => peer.nextWorkTime,
  });
  /** Returns whether the thread polls after a wake-up. */
  function wakeUp() {
    spinner.noteWakeUp();
    const { isDue } = spinner;
    if (isDue) spinner.spin();
    return isDue;
  }
  return { peer, spinner, wakeUp };
}

describe('polling before a sleep', () => {
  it('goes on for as long as there are messages or work, and no longer', () => {
    const { peer, spinner } = rig();
    const seen = [spinner.isDue];
    spinner.noteWakeUp();
    for (const change of [{ callers: 1 }, { callers: 0, nextWorkTime: NOW }, { nextWorkTime: 60_000 }]) {
      Object.assign(peer, change);
      spinner.spin();
      seen.push(spinner.isDue);
    }
    expect(seen).to.eql([false, true, true, false]);
  });

  it('becomes rare while it is in vain, and comes back once it pays', () => {
    const { peer, wakeUp } = rig();
    expect(range(400).filter(wakeUp)).to.eql([0, 1, 3, 7, 15, 31, 63, 127, 255, 383]);
    peer.callers = 1;
    expect(range(200).filter(wakeUp)).to.eql(range(200).slice(111));
  });
});
