// Both threads of the job in a browser, which loads the package's files as they are.
import { alone, follow, lead } from './job.js';
import * as events from './node_modules/htimer/dist/events.js';
import * as core from './node_modules/htimer/dist/index.js';
import * as promises from './node_modules/htimer/dist/promises.js';
import * as timers from './node_modules/htimer/dist/timers.js';

const lib = { ...core, ...events, ...promises, ...timers };

function startWorker(shared) {
  const worker = new Worker(import.meta.url, { type: 'module' });
  worker.postMessage(shared);
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = ({ message }) => reject(new Error(message));
  });
}

export const run = () => (crossOriginIsolated ? lead(lib, startWorker, () => fetch('/step')) : alone(lib));

if (globalThis.document === undefined) globalThis.onmessage = ({ data }) => postMessage(follow(lib, data));
