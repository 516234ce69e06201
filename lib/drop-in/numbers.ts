// The numbers that timeouts are converted to. Few are, so a timeout has no field for its number.

interface Timeout {
  close(): unknown;
}

/** The runtime's own timers count from 1, and `clearTimeout` takes both kinds. */
const FIRST_NUMBER = 2 ** 30;

const counter = { next: FIRST_NUMBER };
const numbers = new WeakMap<Timeout, number>();
const armed = new Map<number, Timeout>();

export function numberOf(timeout: Timeout): number {
  if (!numbers.has(timeout)) numbers.set(timeout, counter.next++);
  return numbers.get(timeout) as number;
}

/** A timeout can be found by its number only while it is armed, so that the number does not keep it alive. */
export function noteArmed(timeout: Timeout, isArmed: boolean): void {
  if (isArmed) armed.set(numberOf(timeout), timeout);
  else armed.delete(numberOf(timeout));
}

export function isOwnNumber(handle: unknown): handle is number | string {
  const number = typeof handle === 'number' || typeof handle === 'string' ? Number(handle) : 0;
  return number >= FIRST_NUMBER && number < counter.next;
}

export const timeoutByNumber = (handle: number | string): Timeout | undefined => armed.get(Number(handle));
