import { expect } from 'chai';
import { openGroup } from '#lib/core/group/group.js';
import { Ring } from '#lib/core/ring/ring.js';
import { expectCode, noop, range, recorder, settle, team } from '../support/helpers.js';

describe('a remote timer whose record holds the next add by now', () => {
  for (const keepTimers of [false, true]) {
    it(`is not taken for that add while it runs${keepTimers ? ', with keepTimers' : ''}`, () => {
      const seen = [];
      const look = (id) => seen.push({ own: b.deadline(id), next: b.deadline(next), cancel: b.cancel(id) });
      const run = (_, id) => {
        look(id);
        throw id;
      };
      const [a, b] = team(2, { ringSize: 1, keepTimers }, { handlers: { run }, onError: look }).all();
      let next;
      a.asyncAddAt(1, 10, 'run', 0);
      settle(b, a);
      b.addAt(9, () => (next = a.asyncAddAt(1, 7777, 'run', 1)));
      b.manageTime(10);
      const expected = { own: undefined, next: 7777, cancel: 'expired' };
      expect(seen, 'in the callback, and in onError').to.eql([expected, expected]);
    });
  }
});

describe('a remote request', () => {
  it('gets one result, in the order of the requests', () => {
    const [a, b] = team(2).all();
    const heard = [];
    const hear = (...args) => heard.push(args);
    const id = a.asyncAdd(1, 10, 'run', 0.5, hear);
    a.asyncResetAt(id, 20, hear);
    a.asyncCancel(id, hear);
    a.asyncReset(id, 20, hear);
    a.asyncCancel(0, hear);
    settle(b);
    settle(a);
    expect(heard.filter(([, about]) => about === id).map(([result]) => result)).to.eql([
      'added',
      'reset',
      'canceled',
      'already-canceled',
    ]);
    expect(heard).to.deep.include(['stale', 0]);
    expect(a.ownerOf(id)).to.equal(1);
  });

  it("counts its delay from the call, on the sender's clock", () => {
    const [a, b] = team(2).all();
    a.manageTime(600);
    a.asyncAdd(1, 100, 'run', 7);
    b.manageTime(650);
    expect([b.manageTime(699), b.manageTime(700), b.ran]).to.eql([0, 1, [7]]);
  });

  it('is served before the timers that are due', () => {
    const [a, b] = team(2).all();
    const heard = recorder();
    a.asyncCancel(b.add(5, heard, 'ran'), heard);
    b.manageTime(5);
    settle(a);
    expect(heard.seen).to.eql(['canceled']);
  });

  it('waits for a worker that has not attached', () => {
    const { join } = team(2);
    join(0).asyncAdd(1, 0, 'run', 7);
    const b = join(1);
    expect([b.process(), b.ran]).to.eql([2, [7]]);
  });

  it('can arm a periodic timer', () => {
    const [a, b] = team(2).all();
    const id = a.asyncAdd(1, 100, 'run', 7, null, { periodMs: 100, missed: 'delay' });
    b.manageTime(450);
    expect([b.ran, b.deadline(id)]).to.eql([[7], 550]);
  });

  it('reaches the right worker among those that share a doorbell bit', () => {
    const { join } = team(128, { ringSize: 2 });
    const managers = [1, 31, 61, 127].map(join);
    for (const from of managers)
      for (const to of managers) from.asyncAdd(to.workerId, 0, 'run', from.workerId);
    settle(...managers);
    for (const { ran } of managers) expect(ran).to.have.members([1, 31, 61, 127]);
  });
});

describe('an id from asyncAdd', () => {
  for (const laps of [0, 3]) {
    it(`lets a cancel overtake its add and still win, after ${laps} laps of the ring`, () => {
      const [c, b, a] = team(3, { ringSize: 2 }).all();
      for (const _ of range(laps * 2)) settle(a, b, a.asyncAdd(1, 0, 'run', 0) && c);
      const [atA, atC] = [recorder(), recorder()];
      c.asyncCancel(a.asyncAdd(1, 0, 'run', 1, atA), atC);
      settle(b, a, c);
      expect([atA.seen, atC.seen, b.ran.includes(1), b.pending]).to.eql([['added'], ['canceled'], false, 0]);
    });
  }

  it('is good on its own worker before the add is served', () => {
    const [a, b] = team(2).all();
    const [moved, canceled] = range(2).map((i) => a.asyncAdd(1, 9.5, 'run', i));
    expect([b.deadline(moved), b.reset(moved, 20), b.cancel(canceled)]).to.eql([10, 'reset', 'canceled']);
    b.manageTime(19);
    expect([b.manageTime(20), b.ran]).to.eql([1, [0]]);
  });

  it('is stale if its add is refused, also to a cancel that overtakes', () => {
    const [a, b] = team(2).all();
    const heard = recorder();
    expect(b.cancel(a.asyncAdd(1, 1, 'unserved', 0, heard))).to.equal('stale');
    settle(b, a);
    expect(heard.seen).to.eql(['no-handler']);
  });
});

describe('a ring', () => {
  it('refuses a request when it is full, and changes nothing', () => {
    const [a, b] = team(2, { ringSize: 8 }).all();
    const ids = range(9).map((i) => a.asyncAdd(1, 0, 'run', i));
    expect([ids[8], a.asyncCancel(ids[0]), a.asyncReset(ids[0], 5)]).to.eql([null, false, false]);
    settle(b);
    expect(b.ran).to.eql(range(8));
  });

  it('never needs a poll from a sender that asks for no results', () => {
    const [a, b] = team(2, { ringSize: 4 }).all();
    for (const i of range(100)) {
      expect(a.asyncCancel(a.asyncAdd(1, 0, 'run', i))).to.equal(true);
      expect(b.process()).to.equal(2);
    }
  });

  it('stays full until the results that were asked for are delivered', () => {
    const [a, b] = team(2, { ringSize: 1 }).all();
    a.asyncAdd(1, 0, 'run', 0, noop);
    settle(b);
    expect([a.asyncAdd(1, 0, 'run', 1), a.process()]).to.eql([null, 1]);
    expect(a.asyncAdd(1, 0, 'run', 1)).to.be.above(0);
  });

  for (const start of [2 ** 31 - 3, 2 ** 32 - 3]) {
    it(`keeps its order when the positions wrap, from ${start}`, () => {
      const { group, all } = team(2, { ringSize: 8 });
      const ring = new Ring(openGroup(group), 0, 1);
      ring.publish(start);
      ring.storeServed(start);
      const [a, b] = all();
      const heard = [];
      const ids = range(8).map((i) => a.asyncAdd(1, 5, 'run', i, (_, id) => heard.push(id)));
      expect(range(4).map(() => b.process(3))).to.eql([3, 3, 2, 0]);
      settle(a);
      b.manageTime(5);
      expect([heard, b.ran]).to.eql([ids, range(8)]);
    });
  }
});

describe('a refused add', () => {
  it('tells onResult why', () => {
    const [a, b] = team(2, {}, { maxTimers: 1 }).all();
    const heard = recorder();
    for (const handler of ['unserved', 'run', 'run']) a.asyncAdd(1, 9, handler, 0, heard);
    settle(b, a);
    expect(heard.seen).to.eql(['no-handler', 'added', 'full']);
  });

  it("with no onResult is raised in the sender's next manage call", () => {
    const [a, b] = team(2, {}, { maxTimers: 1 }).all();
    for (const handler of ['unserved', 'run', 'run']) a.asyncAdd(1, 9, handler, 0);
    settle(b);
    a.asyncAdd(1, 9, 'run', 0);
    b.close();
    for (const code of ['WRONG_WORKER', 'FULL', 'WORKER_GONE']) expectCode(() => a.process(), code);
    expect(a.process()).to.equal(0);
  });

  for (const limit of [Infinity, 1, 64]) {
    it(`starves no timer, though one is raised in each call with a limit of ${limit}`, () => {
      const [a, b] = team(2).all();
      a.add(0, noop);
      for (const _ of range(2)) {
        a.asyncAdd(1, 9, 'unserved', 0);
        settle(b);
        try {
          a.process(limit);
        } catch (error) {
          expect(error.code).to.equal('ERR_HTIMER_WRONG_WORKER');
        }
      }
      expect(a.pending).to.equal(0);
    });
  }

  it('is counted, not stored, when a sender that never polls has thousands', () => {
    const onError = recorder();
    const [a, b] = team(2, { ringSize: 1 }, { onError }).all();
    for (const _ of range(3000)) b.process(a.asyncAdd(1, 9, 'unserved', 0));
    settle(a);
    const counted = onError.seen.map(
      ({ message }) => 1 + Number(/and (\d+) later adds/.exec(message)?.[1] ?? 0),
    );
    expect(counted.reduce((sum, count) => sum + count)).to.equal(3000);
    expect(counted.length).to.be.below(1100);
  });
});
