import { expect } from 'chai';
import { createGroup, TimerManager } from 'htimer';
import { noop, range, recorder, settle, team } from '../support/helpers.js';

const notify = { notify: true };

/** Arms a notify timer on worker 1. `.heard` fills with its results. */
function watched(sender, delay, handler = null, options = {}) {
  const onResult = recorder();
  return {
    id: sender.asyncAdd(1, delay, handler, 0, onResult, { ...notify, ...options }),
    heard: onResult.seen,
  };
}

describe('a notify timer', () => {
  it('tells its sender how it ended, whoever ended it', () => {
    const [a, b, c] = team(3).all();
    const timers = [watched(a, 5), watched(a, 5, 'run'), ...range(3).map(() => watched(a, 9))];
    settle(b, a);
    b.cancel(timers[2].id);
    c.asyncCancel(timers[3].id);
    b.manageTime(5);
    b.close();
    settle(a);
    const ends = ['expired', 'expired', 'canceled', 'canceled', 'worker-gone'];
    expect([timers.map(({ heard }) => heard), b.ran]).to.eql([ends.map((end) => ['added', end]), [0]]);
  });

  it('has one result if it is refused or never served', () => {
    const [a, b] = team(2).all();
    const refused = watched(a, 1, 'unserved');
    settle(b);
    const unserved = watched(a, 1);
    b.close();
    settle(a);
    expect([refused.heard, unserved.heard]).to.eql([['no-handler'], ['worker-gone']]);
  });

  it("is told 'added' if a cancel or a reset applied its add early, and the target then closes", () => {
    const [a, b] = team(2).all();
    const timers = range(4).map(() => watched(a, 1));
    b.cancel(timers[1].id);
    b.reset(timers[2].id, 9);
    expect(b.close().map(({ id }) => id)).to.eql([timers[2].id]);
    settle(a);
    const gone = 'worker-gone';
    expect(timers.map(({ heard }) => heard)).to.eql([[gone], ['added', 'canceled'], ['added', gone], [gone]]);
  });

  it('tells both of its results in one call, if both are in', () => {
    const [a, b] = team(2).all();
    const timers = range(3).map(() => watched(a, 1));
    b.manageTime(5);
    a.process();
    expect(timers.map(({ heard }) => heard)).to.eql(range(3).map(() => ['added', 'expired']));
  });

  it("is 'added' first, also when its end overtakes that", () => {
    const [a, b] = team(2).all();
    const { id, heard } = watched(a, 5);
    b.cancel(id);
    settle(a);
    expect(heard).to.eql([]);
    settle(b, a);
    expect(heard).to.eql(['added', 'canceled']);
  });

  it('ends once: not with each period, and not when its callback resets it', () => {
    const group = createGroup({ workers: 2, clock: 'manual', handlers: ['again'] });
    const a = new TimerManager({ group });
    const again = (_, id) => b.currentTime < 3 && b.reset(id, 1);
    const b = new TimerManager({ group, handlers: { again } });
    const timers = [watched(a, 1, 'again'), watched(a, 1, null, { periodMs: 1 })];
    for (const time of [1, 2]) b.manageTime(time);
    settle(a);
    expect(timers.map(({ heard }) => heard)).to.eql([['added'], ['added']]);
    b.manageTime(3);
    b.cancel(timers[1].id);
    settle(a);
    expect(timers.map(({ heard }) => heard.slice(1))).to.eql([['expired'], ['canceled']]);
  });

  it('has expired if its handler closed the manager', () => {
    const group = createGroup({ workers: 2, clock: 'manual', handlers: ['close'] });
    const a = new TimerManager({ group });
    const b = new TimerManager({ group, handlers: { close: () => b.close() } });
    const { id, heard } = watched(a, 0, 'close');
    settle(b);
    a.asyncCancel(id);
    settle(a);
    expect(heard).to.eql(['added', 'expired']);
  });

  it('waits when the ring back is full, and goes before new requests', () => {
    const [a, b] = team(2, { ringSize: 2 }).all();
    const timers = range(50).map(() => {
      settle(b, a);
      return watched(a, 5);
    });
    b.manageTime(5);
    a.process();
    expect(b.asyncCancel(timers[0].id) && b.asyncAdd(0, 1, 'run', 0, noop)).to.equal(null);
    settle(a, b);
    while (a.process() + b.process() + a.process() > 0);
    expect(timers.map(({ heard }) => heard)).to.eql(range(50).map(() => ['added', 'expired']));
  });

  it("can be on the sender's own worker", () => {
    const [, b] = team(2, { ringSize: 1 }).all();
    const { heard } = watched(b, 0);
    settle(b);
    expect(heard).to.eql(['added', 'expired']);
  });

  it('needs an onResult, and only it may have no handler', () => {
    const [a] = team(2).all();
    expect(() => a.asyncAdd(1, 1, 'run', 0, null, notify)).to.throw(TypeError, 'onResult');
    expect(() => a.asyncAdd(1, 1, null, 0, noop)).to.throw(TypeError, 'notify');
  });
});
