// npm run search:faults. Shows that the search can fail, and that the schedules it prints do replay.
// With --quick only the first fault of each short scenario is searched for, and the others must fit their files.
// With --scenario TEXT, only the scenarios whose names begin so are searched.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { root } from '../support/programs.js';
import { exhaust, Failure, replay, wander } from './explore.js';
import { FAULTS } from './faults.js';
import { edited, instrument } from './instrument.js';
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

const { values } = parseArgs({
  options: { quick: { type: 'boolean' }, scenario: { type: 'string', default: '' } },
});
const searched = new Set();

for (const [name, fault] of Object.entries(FAULTS)) {
  if (!fault.scenario.startsWith(values.scenario)) continue;
  if (values.quick && (searched.has(fault.scenario) || SCENARIOS[fault.scenario].isLong)) {
    edited(join(root, 'lib', fault.file), fault.edits);
    continue;
  }
  const lib = await instrument(fault);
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
