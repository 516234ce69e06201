// Workers 3 and 4 grant 30,000 leases at once, far more than the rings hold. Workers 1 and 2 own the timers, and
// are each killed twice. A third of the leases run out, a third are acknowledged, and the shutdown saves the rest.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import { createGroup, type TimerId, TimerManager } from 'htimer';
import { asyncAdd, sleep } from 'htimer/promises';
import { joinGroup, startWorkers } from 'htimer/workers';

const LEASES = 30_000;

if (isMainThread) {
  const group = createGroup({ workers: 5, handlers: ['acknowledge'] });
  const handlers = { acknowledge: (id: TimerId): boolean => timers.asyncCancel(id) };
  const timers = new TimerManager({ group, workerId: 0, handlers, onError: console.error }).start();
  const ends = new Uint8Array(new SharedArrayBuffer(LEASES));
  const workers = await startWorkers(group, new URL(import.meta.url), { data: ends });
  workers.on('restart', (workerId) => console.log(`worker ${workerId} was replaced`));
  for (const owner of [1, 2, 1, 2]) await workers.restart(owner);
  while (ends.filter(Boolean).length < (LEASES * 2) / 3) await sleep(timers, 20);

  const { timers: left } = await workers.close();
  // Date.now() rounds down, so it is read last and rounded up. No lease then ends early.
  const wallOffset = -timers.now() + Date.now() + 1;
  const saved = left.map(({ arg, deadline }) => ({ lease: Number(arg), until: deadline + wallOffset }));
  const file = process.argv[2] ?? join(mkdtempSync(join(tmpdir(), 'leases-')), 'saved.json');
  writeFileSync(file, JSON.stringify(saved));
  for (const { lease } of saved) ends[lease]++;
  console.log(`${ends.filter((count) => count === 1).length} leases ended once, ${saved.length} in ${file}`);
} else {
  const { timers, data: ends } = joinGroup({ onClose: () => Promise.all(grants), onError: console.error });
  timers.start();

  async function grant(lease: number): Promise<void> {
    // This hears 'expired' or 'canceled', or 'worker-gone' if the owner was killed just as the lease ran out.
    const onEnd = () => Atomics.add(ends, lease, 1);
    const id = await asyncAdd(timers, 1 + (lease % 2), lease % 3 ? 60_000 : 300, null, lease, { onEnd });
    // An id is good on any thread. The main thread acknowledges some leases, and this one extends others.
    if (lease % 3 === 1) await asyncAdd(timers, 0, 0, 'acknowledge', id);
    if (lease % 3 === 2) timers.asyncReset(id, 3_600_000);
  }
  const [first, length] = timers.workerId < 3 ? [0, 0] : [((timers.workerId - 3) * LEASES) / 2, LEASES / 2];
  const grants: Promise<void>[] = Array.from({ length }, (_, i) => grant(first + i).catch(console.error));
}
