// npm run search
import { parseArgs } from 'node:util';
import { exhaust, Failure, replay, wander } from './explore.js';
import { FAULTS } from './faults.js';
import { instrument } from './instrument.js';
import { SCENARIOS, setUp } from './scenarios.js';

const USAGE = `Usage: npm run search -- [options]
  --scenario NAME    one of ${Object.keys(SCENARIOS).join(', ')}
  --deeper N         preemptions beyond each scenario's bound (default 0)
  --random N         random schedules for each scenario (default 300)
  --seed N           the first of their seeds (default 1)
  --replay SCHEDULE  follow one schedule of a scenario, and print each access
  --fault NAME       plant one of ${Object.keys(FAULTS).join(', ')}`;

const text = (value) => ({ type: 'string', default: value });
const options = { scenario: text(), replay: text(), fault: text(), help: { type: 'boolean' } };
const { values } = parseArgs({
  options: { ...options, deeper: text('0'), random: text('300'), seed: text('1') },
});
const [deeper, random, seed] = [values.deeper, values.random, values.seed].map(Number);
const isKnown = (name, table) => name === undefined || Object.hasOwn(table, name);
const isUsable =
  isKnown(values.scenario, SCENARIOS) &&
  isKnown(values.fault, FAULTS) &&
  [deeper, random, seed].every(Number.isInteger) &&
  (values.replay === undefined || values.scenario !== undefined);
if (values.help || !isUsable) {
  console.log(USAGE);
  process.exit(values.help ? 0 : 2);
}

const lib = await instrument(FAULTS[values.fault]);
try {
  for (const name of values.scenario === undefined ? Object.keys(SCENARIOS) : [values.scenario]) {
    if (values.replay !== undefined) {
      const trace = (thread, { kind, byte, a }) =>
        console.log(`${'\t\t\t'.repeat(thread)}${kind} @${byte} ${a ?? ''}`);
      replay(setUp(lib, name), values.replay, trace);
      continue;
    }
    const preemptions = SCENARIOS[name].preemptions + deeper;
    const states = exhaust(setUp(lib, name), preemptions);
    // Set up anew each time, since random schedules share little and would fill the memory.
    for (let i = 0; i < random; i++) wander(setUp(lib, name), seed + i);
    console.log(
      `${name}: ${states} states with up to ${preemptions} preemptions, and ${random} random schedules`,
    );
  }
} catch (error) {
  console.error(
    error instanceof Failure && values.fault ? `${error.message} --fault ${values.fault}` : error,
  );
  process.exitCode = 1;
}
