// Keeps 2,000 sessions alive for a while and then lets them time out, while both workers are killed twice.
import { isMainThread } from 'node:worker_threads';
import { createGroup, TimerManager } from 'htimer';
import { sleep } from 'htimer/promises';
import { joinGroup, startWorkers } from 'htimer/workers';
import { Sessions } from './sessions.js';

const SESSIONS = 2000;
const IDLE_MS = 400;

async function lead(): Promise<void> {
  const group = createGroup({ workers: 3, handlers: ['expire', 'crash'] });
  const timers = new TimerManager({ group, workerId: 0 }).start();
  const workers = await startWorkers(group, new URL(import.meta.url));
  const counts = { early: 0, restarts: 0 };
  workers.on('restart', () => counts.restarts++);

  const touchedAt = new Map<string, number>();
  const sessions = new Sessions(timers, (name) => {
    if (timers.now() < (touchedAt.get(name) ?? Infinity) + IDLE_MS) counts.early++;
    touchedAt.delete(name);
  });

  sessions.touch('logged out', IDLE_MS);
  sessions.close('logged out');
  for (const round of [1, 2]) {
    for (const workerId of [1, 2]) timers.asyncAdd(workerId, 50, 'crash', 0, () => {});
    while (counts.restarts < 2 * round) {
      for (let i = 0; i < SESSIONS; i++) {
        touchedAt.set(`session-${i}`, timers.now());
        sessions.touch(`session-${i}`, IDLE_MS);
      }
      await sleep(timers, 100);
    }
  }
  while (touchedAt.size > 0) await sleep(timers, 20);
  console.log(
    `${SESSIONS - touchedAt.size} sessions timed out, ${counts.early} early, through ${counts.restarts} restarts`,
  );
  await workers.close();
}

function serve(): void {
  // A worker may die just after `expire` has run, so a real handler must be safe to run twice.
  joinGroup({ handlers: { expire() {}, crash: () => process.exit(1) } }).timers.start();
}

if (isMainThread) await lead();
else serve();
