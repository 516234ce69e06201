// The far end of the postMessage links. A message is pairs of a key and a delay; -1 means cancel.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';

const port = parentPort as MessagePort;
const handles = new Array<NodeJS.Timeout | undefined>(workerData).fill(undefined);
const expire = (_key: number): void => {};

port.on('message', (pairs: number[]) => {
  for (let i = 0; i < pairs.length; i += 2) {
    if (pairs[i + 1] === -1) clearTimeout(handles[pairs[i]]);
    else handles[pairs[i]] = setTimeout(expire, pairs[i + 1], pairs[i]);
  }
  // An empty message asks how many timers are pending.
  port.postMessage(
    pairs.length / 2 || process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length,
  );
});
port.postMessage('ready');
