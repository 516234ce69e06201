// What htimer takes from the runtime. It imports nothing, so that the package also loads in a browser.

interface Builtins {
  async_hooks: typeof import('node:async_hooks');
  diagnostics_channel: typeof import('node:diagnostics_channel');
  domain: typeof import('node:domain');
  events: typeof import('node:events');
  perf_hooks: typeof import('node:perf_hooks');
  'timers/promises': typeof import('node:timers/promises');
  worker_threads: typeof import('node:worker_threads');
}

/** One of Node's modules, on the runtimes that have them. */
export function builtin<Name extends keyof Builtins>(name: Name): Builtins[Name] | undefined {
  return globalThis.process?.getBuiltinModule?.(`node:${name}`) as Builtins[Name] | undefined;
}

export const IS_BUN = 'Bun' in globalThis;
export const IS_DENO = 'Deno' in globalThis;
export const IS_NODE = !IS_DENO && !IS_BUN && builtin('events') !== undefined;

/**
 * Copies of htimer work together only if they agree on this number. Raise it in each release that changes the layout
 * of shared memory, or an object that copies share through `perThread`.
 */
export const INTERNAL_VERSION = 5;

/** A value that all copies of htimer on this thread share. A program may hold two: the ES modules and the CommonJS. */
export function perThread<Value>(name: string, create: () => Value): Value {
  const holder = (globalThis.process ?? globalThis) as unknown as Record<symbol, Value>;
  const key = Symbol.for(`htimer.${INTERNAL_VERSION}.${name}`);
  if (!(key in holder)) Object.defineProperty(holder, key, { value: create() });
  return holder[key];
}
