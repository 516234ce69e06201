// The manager of the maps that are given none. It is made when the first of them is.

import { hiddenManager } from '../../core/manager/hidden.js';
import { type Internals, internalsOf } from '../../core/manager/internals.js';
import { builtin } from '../../util/runtime/runtime.js';
import { Scope } from '../../util/runtime/scope.js';
import { presentFakes } from '../../util/time/fakes.js';

/** The symbols under which Node's resources keep the stores of `AsyncLocalStorage`, before and from Node 24. */
const STORE_KEYS = ['kResourceStore', 'context_frame'];

/** Even the package's loading may be part of some request, and Node has no call that leaves every store. */
function scopeWithNoStores(): Scope {
  const hooks = builtin('async_hooks');
  if (hooks === undefined) return new Scope();
  const resource = new hooks.AsyncResource('htimer');
  for (const key of Object.getOwnPropertySymbols(resource)) {
    if (STORE_KEYS.includes(key.description ?? '')) Reflect.set(resource, key, undefined);
  }
  return resource.runInAsyncScope(() => new Scope());
}

/** Taken at load, which on other runtimes is the best chance of a context that is no request's. */
const scope = scopeWithNoStores();
const shared: { real?: Internals } = {};

/** Under fake timers each call makes a new manager, so that no test inherits the clock of another. */
export function sharedManager(): Internals {
  const fakes = presentFakes();
  if (fakes !== undefined) return internalsOf(hiddenManager(fakes, scope));
  shared.real ??= internalsOf(hiddenManager(undefined, scope));
  return shared.real;
}
