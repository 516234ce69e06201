import { rejects } from 'node:assert/strict';
import { expect } from 'chai';
import { KEYS, loadOn } from '../../build/perf/actors/load.js';

describe('the load of the actors workloads', () => {
  it('goes round the keys, with as many calls open as it is told', async () => {
    const counts = new Array(KEYS).fill(0);
    let [open, most] = [0, 0];
    const load = loadOn(async (key, { price }) => {
      const count = ++counts[key];
      most = Math.max(most, ++open);
      await null;
      open--;
      return { count, total: count * price };
    });
    await load(KEYS + 1, 1);
    expect(most).to.equal(1);
    await load(KEYS - 1, 256);
    expect(most).to.equal(256);
    expect(counts).to.eql(new Array(KEYS).fill(2));
  });

  it('fails a side that keeps no state, or does not read the item', async () => {
    await rejects(loadOn(async (_, { price }) => ({ count: 1, total: price }))(KEYS + 1, 1), /items/);
    await rejects(loadOn(async () => ({ count: 1, total: 0 }))(1, 1), /total/);
  });
});
