import { parentPort, workerData } from 'node:worker_threads';

const { module, job, input } = workerData;
const jobs = await import(`./${module}.js`);
parentPort.postMessage(await jobs[job](input));
