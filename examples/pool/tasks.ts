import { type CancelResult, type ResetResult, type TimerGroup, type TimerId, TimerManager } from 'htimer';
import { asyncAdd, asyncCancel, asyncReset } from 'htimer/promises';
import { workerData } from 'piscina';
import type { Request } from './main.js';

// A pool thread does not know its number, so its manager claims a free workerId. The thread's end frees it again.
const timers = new TimerManager({ group: workerData as TimerGroup<'expire'> }).start();

export function logIn({ session, timeToLiveMs }: Request): Promise<TimerId> {
  return asyncAdd(timers, 0, timeToLiveMs, 'expire', session);
}

export function touch({ timer, timeToLiveMs }: Request): Promise<ResetResult> {
  return asyncReset(timers, timer, timeToLiveMs);
}

export function logOut({ timer }: Request): Promise<CancelResult> {
  return asyncCancel(timers, timer);
}
