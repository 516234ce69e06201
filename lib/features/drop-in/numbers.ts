// The numbers that timeouts are converted to. Few are, so a timeout has no field for its number.
//
// Each number is that of a timer of the runtime, made for the purpose, so no other timer can have it. On
// Node that timer stays as a proxy, through which Node's own `clearTimeout` reaches the timeout.

import { IS_NODE } from '../../util/runtime/runtime.js';
import { realClearTimeout, realSetTimeout } from '../../util/time/fakes.js';
import { MAX_DELAY_MS } from '../../util/time/host.js';
import { sharedScope } from './context.js';

interface Clearable {
  close(): unknown;
}

interface Entry {
  /** A timeout that has run can be refreshed for as long as the program holds it, and no longer. */
  readonly timeout: WeakRef<Clearable>;
  readonly proxy: NodeJS.Timeout;
}

const numbers = new WeakMap<Clearable, number>();
/** By the number as a string, which `clearTimeout` takes too. */
const entries = new Map<string, Entry>();
const collected = new FinalizationRegistry<string>((key) => forget(key));

/** Gives a timeout its number, if it has none yet. */
export function numberOf(timeout: Clearable): number {
  if (!numbers.has(timeout)) sharedScope.run(enroll, timeout, undefined);
  return numbers.get(timeout) as number;
}

/** For a timeout that has been cleared, and so can never run again. */
export const retireNumber = (timeout: Clearable): void => forget(String(numbers.get(timeout)));

/** The timeout that has this number, unless it has been cleared. */
export const timeoutByNumber = (handle: number | string): Clearable | undefined =>
  entries.get(String(handle))?.timeout.deref();

function enroll(timeout: Clearable): void {
  const proxy = realSetTimeout(keepWaiting, MAX_DELAY_MS);
  const key = String(Number(proxy));
  const entry = { timeout: new WeakRef(timeout), proxy };
  numbers.set(timeout, Number(key));
  entries.set(key, entry);
  collected.register(timeout, key, entry);
  if (IS_NODE && typeof proxy === 'object') forwardClear(proxy.unref(), key);
  else realClearTimeout(proxy);
}

function keepWaiting(this: NodeJS.Timeout): void {
  this.refresh();
}

/** Node clears a timer by emptying its `_onTimeout`. */
function forwardClear(proxy: NodeJS.Timeout, key: string): void {
  Object.defineProperty(proxy, '_onTimeout', {
    get: () => keepWaiting,
    set: () => void timeoutByNumber(key)?.close(),
  });
}

function forget(key: string): void {
  const entry = entries.get(key);
  if (entry === undefined) return;
  entries.delete(key);
  collected.unregister(entry);
  realClearTimeout(entry.proxy);
}
