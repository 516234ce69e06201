import type { TimerManager } from 'htimer';

export type Way = 'manage()' | 'wait()' | 'start()';

/** Drives a manager until it is closed. */
export function drive(timers: TimerManager, way: Way): void {
  if (way === 'start()') timers.start();
  else if (way === 'wait()') while (timers.wait()) timers.manage();
  else while (timers.manage() > 0 || !timers.closed);
}
