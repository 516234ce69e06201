// npm run perf -- --count: instructions for each hot call, held against the table in counts.json.
import { describeHost } from '../report/host.js';
import type { Options } from '../run/options.js';
import { countInstructions, valgrindVersion } from './callgrind.js';
import { SCENARIOS, type Scenario } from './scenarios.js';
import { type Count, compare, countTable, MAX_RISE_PERCENT, readTable, TABLE, writeTable } from './table.js';

/** A scenario's own name selects only that one. Any other filter is looked for in the calls. */
function choose(filters: string[]): Scenario[] {
  if (filters.length === 0) return SCENARIOS;
  const matches = filters.flatMap((filter) => {
    const named = SCENARIOS.filter(({ name }) => name === filter);
    const found = named.length > 0 ? named : SCENARIOS.filter(({ calls }) => calls.join().includes(filter));
    if (found.length === 0) throw new Error(`no scenario or counted call is named ${filter}`);
    return found;
  });
  return [...new Set(matches)];
}

export function runCounts({ filters, node, json, write }: Options): void {
  const chosen = choose(filters);
  const machine = `${describeHost(node)}, ${valgrindVersion()}`;
  const recorded = readTable();
  const counts = chosen.flatMap((scenario, i): Count[] => {
    console.error(`[${i + 1}/${chosen.length}] ${scenario.name}`);
    const today = countInstructions(scenario, node);
    return scenario.calls.map((call, place) => compare(call, today[place], recorded));
  });
  console.log(
    json ? JSON.stringify({ machine, counts }, undefined, 2) : `${machine}.\n\n${countTable(counts)}`,
  );
  if (write) {
    writeTable(counts);
    console.error(`The counts are in ${TABLE}`);
  } else if (counts.some(({ hasRisen }) => hasRisen)) {
    console.error(
      `\nA count is more than ${MAX_RISE_PERCENT}% above ${TABLE}. If you meant this, add --write`,
    );
    process.exitCode = 1;
  }
}
