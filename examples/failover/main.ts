// Keeps 2,000 sessions alive for a while and then lets them time out, while both workers are killed twice.
import { isMainThread } from 'node:worker_threads';
import { createGroup, type TimerId, TimerManager } from 'htimer';
import { sleep } from 'htimer/promises';
import { joinGroup, startWorkers } from 'htimer/workers';

const SESSIONS = 2000;
const IDLE_MS = 1000;

async function lead(): Promise<void> {
  // The rings have room for all that is sent while a worker is down.
  const group = createGroup({ workers: 3, ringSize: 4096, handlers: ['expire'], keepTimers: true });
  const timers = new TimerManager({ group, workerId: 0 }).start();
  const workers = await startWorkers(group, new URL(import.meta.url));
  const counts = { ended: 0, early: 0, restarts: 0 };
  workers.on('restart', () => counts.restarts++);

  const deadlines = new Map<TimerId, number>();
  function onResult(result: string, id: TimerId): void {
    if (result === 'added') return;
    // 'worker-gone' means that the handler had begun when its thread died.
    if (result === 'expired' || result === 'worker-gone') counts.ended++;
    if (timers.now() < (deadlines.get(id) ?? 0)) counts.early++;
    deadlines.delete(id);
  }
  for (let i = 0; i < SESSIONS; i++) {
    const deadline = timers.now() + IDLE_MS;
    const id = timers.asyncAddAt('any', deadline, 'expire', `session-${i}`, onResult, { notify: true });
    if (id !== null) deadlines.set(id, deadline);
  }

  for (const workerId of [1, 2, 1, 2]) {
    const restarted = workers.restart(workerId);
    // The ids stay good, and a reset that meets the death waits for the successor.
    for (const [id, deadline] of deadlines) {
      if (timers.asyncResetAt(id, deadline + 100) && timers.now() < deadline)
        deadlines.set(id, deadline + 100);
    }
    await restarted;
  }
  while (deadlines.size > 0) await sleep(timers, 20);
  console.log(
    `${counts.ended} sessions timed out, ${counts.early} early, through ${counts.restarts} restarts`,
  );
  await workers.close();
}

if (isMainThread) await lead();
else joinGroup({ handlers: { expire() {} }, onError: console.error }).timers.start();
