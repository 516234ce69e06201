// An async context that code can be run in again and again, without changing it for the next run.

import { builtin } from './runtime.js';

type Run<First, Second> = (first: First, second: Second) => unknown;

const hooks = builtin('async_hooks');

/**
 * Before Node 24, `AsyncLocalStorage` is built on hooks, and keeps its store on the resource that is
 * running. There each run needs a resource of its own. Later versions restore the store by themselves.
 */
const NEEDS_FRESH_RESOURCE = hooks !== undefined && '_enable' in hooks.AsyncLocalStorage.prototype;

/** Where the runtime has no async context, this just makes the calls. */
export class Scope {
  /** The resource holds the context in which the scope was made. */
  private readonly resource = hooks && new hooks.AsyncResource('htimer');

  run<First, Second>(fn: Run<First, Second>, first: First, second: Second): unknown {
    const { resource } = this;
    if (resource === undefined) return fn(first, second);
    if (NEEDS_FRESH_RESOURCE) return resource.runInAsyncScope(runInFresh, undefined, fn, first, second);
    return resource.runInAsyncScope(fn, undefined, first, second);
  }
}

function runInFresh<First, Second>(fn: Run<First, Second>, first: First, second: Second): unknown {
  return hooks && new hooks.AsyncResource('htimer').runInAsyncScope(fn, undefined, first, second);
}
