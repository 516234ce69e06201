import { expect } from 'chai';
import { exhaust, wander } from './explore.js';
import { instrument } from './instrument.js';
import { SCENARIOS, setUp } from './scenarios.js';

describe('the promises hold under every schedule', () => {
  let lib;
  before(async () => {
    lib = await instrument();
  });

  for (const [name, { preemptions }] of Object.entries(SCENARIOS)) {
    it(`${name}, with up to ${Math.max(preemptions - 1, 0)} preemptions, and at random`, () => {
      expect(exhaust(setUp(lib, name), Math.max(preemptions - 1, 0))).to.be.above(200);
      for (let seed = 1; seed <= 20; seed++) wander(setUp(lib, name), seed);
    });
  }
});
