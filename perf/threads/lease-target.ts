// The far end of the service workloads. A message is pairs of a lease's number and what to do with it.
import { parentPort, workerData } from 'node:worker_threads';
import { TimerManager } from 'htimer';

const { group, port, leaseMs, isHeard } = workerData;
const timeouts = new Map<number, NodeJS.Timeout>();
let news: (number | string)[] = [];

function flush(): void {
  if (news.length > 0) port.postMessage(news);
  news = [];
}

function lapse(id: number, _key: string): void {
  timeouts.delete(id);
  if (news.push(id, 'expired') === 2) setImmediate(flush);
}

function serve(id: number, request: string): string {
  if (request === 'reset') return timeouts.get(id)?.refresh() ? 'reset' : 'stale';
  if (request !== 'cancel') timeouts.set(id, setTimeout(lapse, leaseMs, id, request));
  else clearTimeout(timeouts.get(id));
  return request !== 'cancel' ? 'added' : timeouts.delete(id) ? 'canceled' : 'stale';
}

if (group !== undefined) new TimerManager({ group, workerId: 1, handlers: { lapse() {} } }).start();
port.on('message', (pairs: [number, string]) => {
  for (let i = 0; i < pairs.length; i += 2) {
    const result = serve(pairs[i] as number, pairs[i + 1] as string);
    if (isHeard) news.push(pairs[i], result);
  }
  flush();
});
parentPort?.postMessage('ready');
