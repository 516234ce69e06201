// htimer/timers: Node's setTimeout and setInterval, on one started manager for each thread.

import { Timeout } from './drop-in/timeout.js';

export type { Timeout };

/** As Node's: a delay that is not a number from 1 up counts as 1. Unlike Node's, it has no upper limit. */
export function setTimeout<Args extends unknown[]>(
  callback: (this: Timeout, ...args: Args) => void,
  delayMs?: number,
  ...args: Args
): Timeout;
export function setTimeout(callback: (this: Timeout, nothing: undefined) => void, delayMs?: number): Timeout;
export function setTimeout(callback: unknown, delayMs?: number, ...args: unknown[]): Timeout {
  return Timeout.create(callback, delayMs, args, false);
}

Object.defineProperty(setTimeout, Symbol.for('nodejs.util.promisify.custom'), {
  value: (delayMs?: number, value?: unknown) => new Promise((resolve) => setTimeout(resolve, delayMs, value)),
});

/** Repeats without drift. After a stall it runs once, and counts from then. */
export function setInterval<Args extends unknown[]>(
  callback: (this: Timeout, ...args: Args) => void,
  delayMs?: number,
  ...args: Args
): Timeout {
  return Timeout.create(callback, delayMs, args, true);
}

/** Clears a timeout or an interval of this module, given the object or its number. Ignores anything else. */
export function clearTimeout(timeout?: Timeout | number | string | null): void {
  Timeout.find(timeout)?.close();
}

export { clearTimeout as clearInterval };
