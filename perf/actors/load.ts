// The callers of the actors workloads.
import { expectCount } from '../tools.js';
import type { Add } from './services.js';

export const KEYS = 1024;
const PRICE = 3;

/** Makes `count` calls, with `open` of them under way at a time. */
export type Load = (count: number, open: number) => Promise<unknown>;

/** `call` gets the numbers from 0 up. */
export function keepOpen(count: number, open: number, call: (n: number) => Promise<void>): Promise<unknown> {
  let made = 0;
  async function keepOneOpen(): Promise<void> {
    while (made < count) await call(made++);
  }
  return Promise.all(Array.from({ length: open }, keepOneOpen));
}

/** Goes round the keys, and checks every reply. */
export function loadOn(add: Add): Load {
  let calls = 0;
  async function call(): Promise<void> {
    const n = calls++;
    const { count, total } = await add(n % KEYS, { name: 'apple', price: PRICE });
    expectCount("a cart's items", count, Math.floor(n / KEYS) + 1);
    expectCount("a cart's total", total, count * PRICE);
  }
  return (count, open) => keepOpen(count, open, call);
}
