// The checks of .ci/run, a few at a time. Each one's output is printed once it has ended.
import { spawn } from 'node:child_process';
import { availableParallelism } from 'node:os';

/** One more than the cores fills the time that tests spend waiting. More would stall those on a real clock. */
const AT_ONCE = availableParallelism() + 1;
const TIMEOUT_MS = 900_000;

/** @type {(folders: string[]) => string} */
const only = (folders) => `--ignore 'test/!(${folders.join('|')})/**'`;

/** The tests that lean on what differs between versions of Node. `npm run test:long` has all on Node 24, with coverage. */
const BY_VERSION = ['drop-in', 'promises', 'sockets'];

/** `npm test` runs in four parts, or it would still be running when all the other checks have ended. */
const SEARCH = ['search'];
const WITH_THREADS = ['actors', 'events'];
const WITH_PROCESSES = ['driver', 'drop-in', 'package', 'workers'];
const THE_REST = `--ignore 'test/@(${[...SEARCH, ...WITH_THREADS, ...WITH_PROCESSES].join('|')})/**'`;

/** The longest come first, so that the cores run out of work together. */
const CHECKS = [
  { command: `npm test -- ${only(WITH_THREADS)}` },
  { command: `npm test -- ${THE_REST}` },
  { command: `npm test -- ${only(WITH_PROCESSES)}` },
  { command: 'npm run test:package -- --quick', usesRegistry: true },
  { command: `npm run test:node24 -- ${only(BY_VERSION)}` },
  { command: `npm test -- ${only(SEARCH)}` },
  { command: 'npm run soak:events -- --events 1e6 --kills 8' },
  { command: 'npm run soak -- --seconds 5' },
  { command: 'npm run soak:kept -- --operations 1e6 --kills 12' },
  { command: 'npm run soak:actors -- --seconds 3' },
  { command: 'npm run declarations' },
  { command: 'npm run typecheck' },
  { command: 'npm run lint' },
];

// Node reads extra certificates at each start, which doubles the cost of the tests' many short processes.
const offline = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** @type {Set<() => void>} */
const stoppers = new Set();
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
process.on('exit', () => {
  for (const stop of stoppers) stop();
});

/** @type {(check: { command: string, usesRegistry?: boolean }) => Promise<string>} Gives a line of the summary. */
async function run({ command, usesRegistry }) {
  const start = performance.now();
  // It gets a process group of its own, so that all of it can be stopped.
  const child = spawn('bash', ['-c', `TIMEFORMAT='CPU: %0U s user, %0S s system'; time ${command}`], {
    env: usesRegistry ? process.env : offline,
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: true,
  });
  /** @type {Buffer[]} */
  const output = [];
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => output.push(chunk));
  function stop() {
    try {
      process.kill(-Number(child.pid), 'SIGKILL');
    } catch {
      // It has just ended.
    }
  }
  stoppers.add(stop);
  const patience = setTimeout(stop, TIMEOUT_MS);
  const status = await new Promise((resolve) => child.on('close', (code, signal) => resolve(code ?? signal)));
  clearTimeout(patience);
  stoppers.delete(stop);

  if (status !== 0) process.exitCode = 1;
  const seconds = Math.round((performance.now() - start) / 1000);
  const line = `${status === 0 ? 'passed' : `FAILED (${status})`} in ${seconds} s: ${command}`;
  console.log(`\n== ${line}\n${Buffer.concat(output)}`);
  return line;
}

/** @type {string[]} */
const summary = [];
const waiting = CHECKS.entries();
async function takeChecks() {
  for (const [i, check] of waiting) summary[i] = await run(check);
}
await Promise.all(Array.from({ length: AT_ONCE }, takeChecks));
console.log(summary.join('\n'));
