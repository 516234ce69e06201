// npm run search:faults. Shows that the search can fail, and that the schedules it prints do replay.
// With --quick every fault is still planted, but only the first of each scenario is searched for.
import assert from 'node:assert/strict';
import { parseArgs } from 'node:util';
import { exhaust, Failure, replay, wander } from './explore.js';
import { FAULTS } from './faults.js';
import { instrument } from './instrument.js';
import { SCENARIOS, setUp } from './scenarios.js';

function findFailure(lib, name) {
  try {
    exhaust(setUp(lib, name), SCENARIOS[name].preemptions);
    for (let seed = 1; seed <= 500; seed++) wander(setUp(lib, name), seed);
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
}

const { values } = parseArgs({ options: { quick: { type: 'boolean' } } });
const searched = new Set();

for (const [name, fault] of Object.entries(FAULTS)) {
  const lib = await instrument(fault);
  if (values.quick && searched.has(fault.scenario)) continue;
  searched.add(fault.scenario);
  const failure = findFailure(lib, fault.scenario);
  if (failure === undefined) {
    console.log(`MISSED ${name}`);
    process.exitCode = 1;
  } else {
    // Later lines may show ids, which differ from one group to the next.
    const isSame = ({ message }) => message.split('\n')[0] === failure.message.split('\n')[0];
    assert.throws(() => replay(setUp(lib, fault.scenario), failure.schedule), isSame);
    console.log(`caught ${name}: ${failure.message.split('\n')[0]}`);
  }
}
