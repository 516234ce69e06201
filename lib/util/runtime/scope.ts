// The async context in which a started manager runs its callbacks. It has no store of any `AsyncLocalStorage`, so no
// callback sees the data of whichever request started the manager, and none can change the context for the next.

import { builtin } from './runtime.js';

export type Run<First, Second> = (first: First, second: Second) => unknown;

export interface Scope {
  run<First, Second>(fn: Run<First, Second>, first: First, second: Second): unknown;
}

const hooks = builtin('async_hooks');
const host = (globalThis.process ?? {}) as { domain?: unknown };

/**
 * Before Node 24, `AsyncLocalStorage` is built on hooks, and keeps its store on the resource that is
 * running. There each run needs a resource of its own. Later versions restore the store by themselves.
 */
const NEEDS_FRESH_RESOURCE = hooks !== undefined && '_enable' in hooks.AsyncLocalStorage.prototype;
/** The symbols under which Node's resources keep the stores, before and from Node 24. */
const STORE_KEYS = ['kResourceStore', 'context_frame'];

/** What `fn` starts belongs to no domain. */
export function withoutDomain<Value>(fn: () => Value): Value {
  const { domain } = host;
  if (!domain) return fn();
  host.domain = null;
  try {
    return fn();
  } finally {
    host.domain = domain;
  }
}

/** Even the package's loading may be part of some request, and Node has no call that leaves every store. */
function resourceWithNoStores(): import('node:async_hooks').AsyncResource | undefined {
  const resource = hooks && new hooks.AsyncResource('htimer');
  for (const key of Object.getOwnPropertySymbols(resource ?? {}))
    if (STORE_KEYS.includes(key.description ?? '')) Reflect.set(resource as object, key, undefined);
  return resource;
}

/** It is made at load, which on other runtimes is the best chance of a context that is no request's. */
const root = withoutDomain(resourceWithNoStores);

function runInFresh<First, Second>(fn: Run<First, Second>, first: First, second: Second): unknown {
  return hooks && new hooks.AsyncResource('htimer').runInAsyncScope(fn, undefined, first, second);
}

/** Where the runtime has no async context, this just makes the calls. */
export const emptyScope: Scope = {
  run(fn, first, second) {
    if (root === undefined) return fn(first, second);
    if (NEEDS_FRESH_RESOURCE) return root.runInAsyncScope(runInFresh, undefined, fn, first, second);
    return root.runInAsyncScope(fn, undefined, first, second);
  },
};
