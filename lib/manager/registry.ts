// Leads from a TimerManager to its inside. A program may hold two copies of htimer, one as ES modules and
// one as CommonJS, so the table is one that all copies on a thread share.

import { wrongType } from '../base/check.js';
import { perThread } from '../base/runtime.js';
import type { Inside } from './inside.js';

/** The number changes whenever `Inside` does, or the layout of shared memory. */
const insides = perThread('insides.1', () => new WeakMap<object, Inside>());

export const register = (timers: object, inside: Inside): void => void insides.set(timers, inside);

/** The way in for the package's other entry points. */
export function insideOf(timers: object): Inside {
  const inside = insides.get(timers);
  if (inside === undefined) throw notAManager(timers);
  return inside;
}

function notAManager(value: unknown): Error {
  if (typeof (value as { manageTime?: unknown } | null)?.manageTime !== 'function') {
    return wrongType('timers', value, 'a TimerManager');
  }
  return new TypeError(
    'timers is a TimerManager of another release of htimer, or a proxy of one. Pass the manager itself, and see that npm ls htimer shows one version',
  );
}
