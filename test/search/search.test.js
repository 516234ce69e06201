import { expect } from 'chai';
import { exhaust, wander } from './explore.js';
import { instrument } from './instrument.js';
import { SCENARIOS, setUp } from './scenarios.js';

describe('the promises hold under every schedule', () => {
  let lib;
  before(async () => {
    lib = await instrument();
  });

  for (const [name, { preemptions, isLong, kept }] of Object.entries(SCENARIOS)) {
    const bound = Math.max(preemptions - 1, 0);
    it(`${name}, ${isLong ? '' : `with up to ${bound} preemptions, and `}at random`, () => {
      if (!isLong) expect(exhaust(setUp(lib, name), bound)).to.be.above(200);
      for (let seed = 1; seed <= (kept ? 5 : 20); seed++) wander(setUp(lib, name), seed);
    });
  }
});
