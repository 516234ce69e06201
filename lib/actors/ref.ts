// What `get` returns. The caller's thread never loads the class, so any name may be a method.

import { show } from '../base/check.js';
import type { Calls } from './calls.js';
import type { ActorRef, CallOptions, Key, Unstated } from './types.js';

interface Target {
  readonly key: Key;
  readonly calls: Calls;
  readonly options: CallOptions | undefined;
}

const handler: ProxyHandler<Target> = {
  get({ calls, key, options }, name) {
    if (typeof name === 'symbol') return name === Symbol.toPrimitive ? () => `actor ${show(key)}` : undefined;
    // `await` and `JSON.stringify` look for these, and must not make calls.
    if (name === 'then' || name === 'toJSON') return undefined;
    return (...args: unknown[]) => calls.make(key, name, args, options);
  },
};

export function refTo(calls: Calls, key: Key, options: CallOptions | undefined): ActorRef<Unstated> {
  return new Proxy({ key, calls, options }, handler) as never;
}
