// A thread that answers a line on its stdin with what it was started with, on both stdout and stderr.
import { resourceLimits } from 'node:worker_threads';
import { joinGroup } from 'htimer/workers';

const { timers, data } = joinGroup();
timers.start();
data.port?.postMessage('hello');
process.stdin.on('data', (input) => {
  const { argv, env, execArgv } = process;
  const seen = [`${input}`, argv[2], env.COLOUR, execArgv, resourceLimits.stackSizeMb, data.bytes.byteLength];
  for (const stream of [process.stdout, process.stderr]) stream.write(JSON.stringify(seen));
});
