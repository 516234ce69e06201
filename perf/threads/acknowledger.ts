// The far end of the postMessage and Piscina stages. A message is pairs of a flow and a number.
import { parentPort, workerData } from 'node:worker_threads';

export default function handle(_event: [flow: number, data: number]): void {}

if (workerData === 'acknowledge') {
  parentPort?.on('message', (pairs: number[]) => {
    for (let i = 0; i < pairs.length; i += 2) handle([pairs[i], pairs[i + 1]]);
    parentPort?.postMessage(pairs.length / 2);
  });
}
