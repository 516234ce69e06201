// npm run perf:redis. The table goes to standard output, and progress to standard error.
import { execFile } from 'node:child_process';
import { parseArgs, promisify } from 'node:util';
import { describeHost } from '../report/host.js';
import { findRedis, versionOf } from './programs.js';
import { rateIn, type Trial, trialTable } from './report.js';
import { HOST, startExample, startRedis } from './servers.js';

const USAGE = 'Usage: npm run perf:redis -- [--rounds 5] [--requests 100000] [--workers 2]';
const CLIENTS = 50;
const KEYS = 10_000;
const PIPELINE = 16;
/** A pipelined run makes this many times the requests, or it would be too short to time. */
const PIPELINED_SHARE = 4;
const RUN_TIMEOUT_MS = 300_000;

function readOptions(): number[] {
  const text = (value: string) => ({ type: 'string', default: value }) as const;
  const { values } = parseArgs({
    options: { rounds: text('5'), requests: text('100000'), workers: text('2') },
  });
  return (['rounds', 'requests', 'workers'] as const).map((name) => {
    const value = Number(values[name]);
    if (Number.isSafeInteger(value) && value >= 1) return value;
    throw new Error(`--${name} must be an integer from 1 up`);
  });
}

async function measure(program: string, port: string, trial: Trial, requests: number): Promise<number> {
  const { command, pipeline } = trial;
  const count = pipeline === 1 ? requests : PIPELINED_SHARE * requests;
  const flags = { h: HOST, p: port, t: command, c: CLIENTS, r: KEYS, n: count, P: pipeline };
  const args = Object.entries(flags).flatMap(([flag, value]) => [`-${flag}`, String(value)]);
  const run = promisify(execFile)(program, [...args, '--csv'], { timeout: RUN_TIMEOUT_MS });
  const stop = (): boolean => run.child.kill();
  process.on('exit', stop);
  const { stdout } = await run.finally(() => process.off('exit', stop));
  return rateIn(stdout, command);
}

async function compare(): Promise<string> {
  const [rounds, requests, workers] = readOptions();
  const programs = findRedis();
  const ports = { ours: await startExample(workers), theirs: await startRedis(programs.server) };
  const trials = [1, PIPELINE].flatMap((pipeline) =>
    (['SET', 'GET'] as const).map((command): Trial => ({ command, pipeline, ours: [], theirs: [] })),
  );
  // Round 0 warms up, and fills the keys. The servers take turns, so that a noisy spell hits both alike.
  for (let round = 0; round <= rounds; round++) {
    console.error(round === 0 ? 'Warming up' : `[${round}/${rounds}]`);
    for (const trial of trials) {
      for (const side of ['ours', 'theirs'] as const) {
        const rate = await measure(programs.benchmark, ports[side], trial, requests);
        if (round > 0) trial[side].push(rate);
      }
    }
  }
  const opening = `${describeHost(process.execPath)}. Redis ${versionOf(programs)}, and the example with --workers ${workers}.`;
  return `${opening}\n\n${trialTable(trials)}\n`;
}

// An exit ends the servers, and a signal alone would leave them running.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
try {
  process.stdout.write(await compare(), () => process.exit(0));
} catch (error) {
  process.stderr.write(`\n${(error as Error).message}\n${USAGE}\n`, () => process.exit(1));
}
