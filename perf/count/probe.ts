// Runs one scenario, as the process that Callgrind watches:  node probe.js SCENARIO
// It prints how many calls each counted pass made. Each getPriority() ends one of Callgrind's parts.
import { getPriority } from 'node:os';
import { SCENARIOS } from './scenarios.js';

/** Enough for V8 to have optimised everything, and for the pages and buckets to have their size. */
const WARM_LAPS = 10;
const COUNTED_LAPS = 5;

const scenario = SCENARIOS.find(({ name }) => name === process.argv[2]);
if (scenario === undefined) throw new Error(`there is no scenario '${process.argv[2]}'`);
const passes = await scenario.prepare();

for (let lap = 0; lap < WARM_LAPS; lap++) for (const pass of passes) pass();
const made = new Array<number>(COUNTED_LAPS * passes.length).fill(0);
// The first call is compiled on the way, so it must not be one that bounds a pass.
getPriority();
getPriority();
for (let i = 0; i < made.length; i++) {
  made[i] = passes[i % passes.length]();
  getPriority();
}
console.log(JSON.stringify(made));
