// Jobs for workers that sleep between messages, driven by `way`: 'start' or 'wait'.
import { TimerManager } from 'htimer';
import { sleep } from 'htimer/promises';

/** Resolves once the manager has closed. */
export async function drive(timers, way) {
  if (way === 'start') return sleep(timers.start(), 2 ** 40).catch(() => {});
  while (timers.wait()) timers.manage();
}

/** Serves 'run' until the group closes, and returns the data of each run. */
export async function serve({ group, workerId, way }) {
  const ran = [];
  const timers = new TimerManager({ group, workerId, handlers: { run: (data) => ran.push(data) } });
  await drive(timers, way);
  return { ran, workerId: timers.workerId };
}

/** Sends each add only when the last has ended, so one lost wake-up on either side stops it for good. */
export async function rally({ group, way, count }) {
  const timers = new TimerManager({ group, workerId: 0 });
  let ends = 0;
  const send = () => timers.asyncAdd(1, ends % 8 ? -1 : 0.05, 'run', ends, onResult, { notify: true });
  function onResult(result) {
    if (result !== 'added') ++ends < count && result === 'expired' ? send() : timers.close();
  }
  send();
  await drive(timers, way);
  return ends;
}

/** Has nothing but its manager to keep it alive, and closes that from the handler. */
export function idle({ group }) {
  const timers = new TimerManager({ group, workerId: 1, handlers: { run: () => timers.close() } }).start();
}
