// Waits in real time, whatever a test has faked.

import { nextTurn, setRealAlarm } from './host.js';

const CHECKS_PER_SPAN = 8;

/** Whether a promise resolves in time. After a stall of this thread, a message that is waiting still counts. */
export function resolvesWithin(promise: Promise<unknown>, timeoutMs: number): Promise<boolean> {
  return new Promise((resolve) => {
    const giveUp = () => nextTurn().then(() => resolve(false));
    const alarm = timeoutMs === Infinity ? undefined : setRealAlarm(giveUp, Math.max(timeoutMs, 1), true);
    void promise.then(() => {
      alarm?.cancel();
      resolve(true);
    });
  });
}

/** Calls `action` several times in each span, and keeps no thread alive. Returns a function that ends the calls. */
export function repeatWithin(spanMs: number, action: () => void): () => void {
  const intervalMs = Math.ceil(spanMs / CHECKS_PER_SPAN);
  let alarm = setRealAlarm(onAlarm, intervalMs, false);
  function onAlarm(): void {
    alarm = setRealAlarm(onAlarm, intervalMs, false);
    action();
  }
  return () => alarm.cancel();
}

/**
 * Calls `onTimeout` once `isWaiting` has held for a whole span. It counts checks and not time, and allows one more than
 * the span holds, so a stall of this thread or of the whole process uses up only one. Returns a function that ends the watch.
 */
export function watchWait(spanMs: number, isWaiting: () => boolean, onTimeout: () => void): () => void {
  let checks = 0;
  return repeatWithin(spanMs, () => {
    checks = isWaiting() ? checks + 1 : 0;
    if (checks === CHECKS_PER_SPAN + 1) onTimeout();
  });
}

/** The pause before the next try, after so many failures. It is 0 after none, and doubles from `firstMs` on. */
export const pauseAfter = (failures: number, firstMs: number, maxMs: number): number =>
  failures === 0 ? 0 : Math.min(firstMs * 2 ** (failures - 1), maxMs);
