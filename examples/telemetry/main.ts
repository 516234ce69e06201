// Devices send compressed readings for a few seconds. Two workers decode them in parallel, and keep a session
// for each device, which ends when the device has been silent for a while. One reading is garbled, and costs only itself.
import { deflateRawSync } from 'node:zlib';
import { createGroup, TimerManager } from 'htimer';
import { createScheduler, EventPort, schedulerStats } from 'htimer/events';
import { sleep } from 'htimer/promises';
import { startWorkers } from 'htimer/workers';
import { QUEUES, WORKERS } from './queues.js';

const RUN_MS = 2000;
const REPORT_MS = 500;
const ACTIVE_DEVICES = 200;

const group = createGroup({ workers: 1 + WORKERS.length, tickMs: 10 });
const scheduler = createScheduler(group, { queues: QUEUES });
const timers = new TimerManager({ group, workerId: 0 }).start();
const workers = await startWorkers(group, new URL('./worker.js', import.meta.url), { data: scheduler });

const totals = { sent: 0, counted: 0, sessions: 0 };
function ended({ data }: { data: unknown }): void {
  totals.sessions++;
  totals.counted += Number(data);
}
const port = new EventPort(timers, scheduler, { handlers: { ended }, onError: console.error });

let before = schedulerStats(scheduler);
function showRates(): void {
  const rows = schedulerStats(scheduler);
  const rates = rows.map(
    ({ queue, finished }, i) => `${queue} ${((finished - before[i].finished) * 1000) / REPORT_MS}/s`,
  );
  console.log(rates.join(', '));
  before = rows;
}
timers.add(REPORT_MS, showRates, undefined, { periodMs: REPORT_MS, missed: 'skip' });

const readings = Array.from({ length: 100 }, (_, number) =>
  deflateRawSync(JSON.stringify({ number, pad: ' '.repeat(500) })),
);
await port.send('decode', 'device-0', 'garbled');
totals.sent++;
for (const end = timers.now() + RUN_MS; timers.now() < end; totals.sent++) {
  // Every few readings one device falls silent, and a new one appears.
  const device = Math.floor(totals.sent / 50) + (totals.sent % ACTIVE_DEVICES);
  await port.send('decode', `device-${device}`, readings[totals.sent % readings.length]);
}

const failed = (): number => schedulerStats(scheduler).reduce((sum, { errors }) => sum + errors, 0);
while (totals.counted + failed() < totals.sent) await sleep(timers, 50);
console.log(
  `${totals.sent} readings were sent, ${totals.counted} counted in ${totals.sessions} sessions, and ${failed()} failed`,
);
await workers.close();
