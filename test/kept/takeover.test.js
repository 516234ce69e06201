import { expect } from 'chai';
import { LAST_CELL, SLOTS_END } from '#lib/core/table/layout.js';
import { PAGE_KEYS } from '#lib/core/wheel/keys.js';
import { noop, range, recorder } from '../support/helpers.js';
import { keptPair } from '../support/kept.js';

const MANY = 2 * PAGE_KEYS + 100;
const notify = { notify: true };
const headerOf = ({ group }) => new Int32Array(group.keptBuffers[2], 0, 4);

/** More timers than one step arms, all due at 100. */
function crowded(dataOf = (i) => i, groupOptions = {}) {
  const pair = keptPair(groupOptions);
  const ids = range(MANY).map((i) => pair.add(100, dataOf(i)));
  pair.settle();
  return Object.assign(pair, { ids });
}

describe('a successor that takes over in steps', () => {
  it('runs nothing until it has served the requests, and may die after any step', () => {
    const pair = crowded(String);
    const heard = recorder();
    pair.sender.asyncCancel(pair.ids[0], heard);
    let steps = 0;
    for (; heard.seen.length === 0 && steps < 20; steps++) {
      const next = pair.replace();
      for (let i = 0; i < steps; i++) expect(next.manageTime(100, 1)).to.equal(1);
      expect(next.ran).to.eql([]);
      pair.sender.process();
    }
    expect(steps).to.be.within(3, 19);
    pair.replace().manageTime(100);
    pair.settle();
    const { ran } = pair.target;
    expect([heard.seen, ran.length, new Set(ran).size]).to.eql([['canceled'], MANY - 1, MANY - 1]);
  });

  it('finishes on the real clock, before anything drives it', () => {
    const pair = keptPair({ clock: undefined });
    const timeMs = pair.sender.now() + 3_600_000;
    for (let i = 0; i < MANY; i++) pair.add(timeMs);
    pair.settle();
    try {
      expect(pair.replace().pending).to.equal(MANY);
    } finally {
      pair.target.close();
      pair.sender.close();
    }
  });

  it('answers local calls as if it had finished', () => {
    const pair = crowded();
    const { ids } = pair;
    expect(pair.replace().cancel(ids[0])).to.equal('canceled');
    expect(pair.replace().cancel(ids.at(-1))).to.equal('canceled');
    expect(pair.replace().resetAt(ids.at(-2), 50)).to.equal('reset');
    expect(pair.replace().deadline(ids.at(-3))).to.equal(100);
    expect(pair.replace().nextExpiry()).to.equal(50);
    expect(pair.replace().pending).to.equal(MANY - 2);
    expect(pair.replace().close().length).to.equal(MANY - 2);
  });

  it('gives local timers slots of their own, however many come and go meanwhile', () => {
    const pair = crowded();
    const next = pair.replace();
    const local = range(100).map(() => next.add(5, noop));
    for (const _ of range(5000)) next.cancel(next.add(5, noop));
    expect(new Set([...local, ...pair.ids]).size).to.equal(MANY + 100);
    expect([next.pending, next.manageTime(100), next.ran.length]).to.eql([MANY + 100, MANY + 100, MANY]);
  });

  it('keeps all data whole when notices find their ring full meanwhile', () => {
    const pair = keptPair({ ringSize: 16 });
    const heard = recorder();
    const watched = range(40).map((i) => pair.add(100, `watched ${i}`, heard, notify));
    for (const i of range(MANY)) pair.add(100, i);
    pair.settle();
    const next = pair.replace();
    for (const id of watched) next.cancel(id);
    pair.settle();
    const texts = range(100).map((i) => `text ${i}`);
    for (const text of texts) pair.add(50, text);
    pair.settle();
    pair.replace().manageTime(50);
    expect(pair.target.ran).to.have.members(texts);
    expect(heard.seen.slice(40)).to.eql(Array(40).fill('canceled'));
  });
});

describe('the memory of kept timers', () => {
  it('does not creep over many deaths', () => {
    const pair = crowded();
    const live = () => {
      pair.replace().add(1000, noop);
      for (const i of range(600)) pair.add(0, 'x'.repeat(i % 200));
      pair.settle();
      return [headerOf(pair)[SLOTS_END], headerOf(pair)[LAST_CELL]];
    };
    const sizes = range(14).map(live);
    expect(sizes[13]).to.eql(sizes[5]);
  });

  it("ends at 256 MiB of data with 'full', harms nothing else, and is used again for any size", function () {
    this.timeout(60_000);
    const size = 65_536;
    const pair = keptPair({ maxDataBytes: size, ringSize: 16 });
    const [heard, watched] = [recorder(), range(60).map(recorder)];
    const fillWith = (data) => {
      const ids = [];
      for (heard.seen.length = 0; heard.seen.at(-1) !== 'full' && ids.length < 5000; pair.settle())
        ids.push(pair.add(100, data, heard));
      return ids.slice(0, -1);
    };
    const large = fillWith(new Uint8Array(size));
    expect(large.length * size).to.be.within(220 * 2 ** 20, 256 * 2 ** 20);
    fillWith('a');
    expect(pair.bytes()[1]).to.equal(256 * 2 ** 20);

    for (const onResult of watched) pair.add(5, 1, onResult, notify);
    pair.settle();
    pair.target.add(5, noop);
    expect(pair.target.manageTime(5)).to.equal(61);
    pair.replace();
    pair.settle();
    expect(watched.map(({ seen }) => seen)).to.eql(watched.map(() => ['added', 'expired']));

    expect(fillWith('a')).to.eql([]);
    pair.target.cancel(large[0]);
    const small = fillWith('b');
    expect(small.length).to.be.above(size / 64);
    for (const id of small) pair.target.cancel(id);
    expect(fillWith(new Uint8Array(size)).length).to.equal(1);
  });
});
