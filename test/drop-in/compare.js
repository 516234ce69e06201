// Runs one program on Node's timers and on htimer's.
import { expect } from 'chai';
import { runSource } from '../support/programs.js';

const PRELUDE = `
  import { AsyncLocalStorage, createHook, executionAsyncResource } from 'node:async_hooks';
  import { getEventListeners } from 'node:events';
  import { inspect, promisify } from 'node:util';
  const { log } = console;
  const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);`;

/** A body that names MODULE loads it by itself. */
export function run(module, body) {
  if (body.includes('MODULE')) return runSource(`${PRELUDE} const MODULE = '${module}'; ${body}`);
  return runSource(`${PRELUDE}
    import * as timers from '${module}';
    import { setTimeout, clearTimeout, setInterval, clearInterval } from '${module}';
    ${body}`);
}

export const onBoth = (body) =>
  Promise.all(['node:timers', 'htimer/timers'].map((module) => run(module, body)));

/** A test for each title, that its program prints the same and ends in the same way. */
export function itDoesAsNode(programs) {
  for (const [title, body] of Object.entries(programs)) {
    it(`${title}, as Node does`, async () => {
      const [theirs, ours] = await onBoth(body);
      expect(theirs.lines, theirs.stderr).not.to.eql([]);
      expect(theirs.code, theirs.stderr).not.to.equal(null);
      expect([ours.code, ours.lines], ours.stderr).to.eql([theirs.code, theirs.lines]);
    });
  }
}
