// Session expiry in a Piscina pool. Any pool thread may get any request, and they all keep their
// sessions' timers on the main thread's wheel. So the pool is free to end its idle threads.
import { closeGroup, createGroup, type TimerId, TimerManager } from 'htimer';
import { sleep } from 'htimer/promises';
import { Piscina } from 'piscina';

const THREADS = 2;
const TIME_TO_LIVE_MS = 3000;

export interface Request {
  session: string;
  timer: TimerId;
  timeToLiveMs: number;
}

// A thread that is still ending keeps its id for a moment, so the group has spare ones.
const group = createGroup({ workers: 1 + 4 * THREADS, handlers: ['expire'] });
const sessions = new Map<string, TimerId>();

function expire(session: string): void {
  sessions.delete(session);
  console.log(`${session} expired`);
}

// Made before the pool, so that no pool thread claims id 0.
const timers = new TimerManager({ group, workerId: 0, handlers: { expire }, onError: console.error }).start();

const pool = new Piscina({
  filename: new URL('./tasks.js', import.meta.url).href,
  workerData: group,
  minThreads: 0,
  maxThreads: THREADS,
});

function handle<Result>(name: string, session: string): Promise<Result> {
  const request: Request = { session, timer: sessions.get(session) ?? 0, timeToLiveMs: TIME_TO_LIVE_MS };
  return pool.run(request, { name });
}

sessions.set('done-04be', await handle('logIn', 'done-04be'));
console.log(`done-04be logged out: ${await handle('logOut', 'done-04be')}`);
sessions.delete('done-04be');

for (const session of ['idle-91c2', 'busy-7f3a']) sessions.set(session, await handle('logIn', session));
while (sessions.has('idle-91c2')) {
  await Promise.all([handle('touch', 'busy-7f3a'), sleep(timers, TIME_TO_LIVE_MS / 10)]);
}
console.log(`still logged in: ${[...sessions.keys()]}`);

closeGroup(group);
await pool.close();
