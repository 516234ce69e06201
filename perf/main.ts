// npm run perf. Figures go to standard output, and progress to standard error.
import { loadCatalog } from './catalog.js';
import { runCounts } from './count/run.js';
import { SCENARIOS } from './count/scenarios.js';
import { parseOptions, USAGE } from './run/options.js';
import { runTimes } from './run/times.js';

async function help(): Promise<string> {
  const workloads = (await loadCatalog()).workloads.map(({ id }) => `  ${id}`);
  const scenarios = SCENARIOS.map(({ name, calls }) => `  ${name}: ${calls.join('; ')}`);
  return [USAGE, '', 'Workloads:', ...workloads, '', 'Scenarios of --count:', ...scenarios].join('\n');
}

try {
  const options = parseOptions(process.argv.slice(2));
  if (options.help) console.log(await help());
  else if (options.count) runCounts(options);
  else await runTimes(options);
} catch (error) {
  console.error(`\n${(error as Error).message}\nSee npm run perf -- --help`);
  process.exitCode = 1;
}
