import type { Setup, Timers } from './contender.js';

interface Handle {
  refresh(): unknown;
}

/** Adapts anything that is shaped like Node's timers. `refresh` keeps a timer's first duration. */
export function hostTimers<Timeout extends Handle>(
  { keys, changes, onExpire }: Setup,
  set: (callback: (key: number) => void, delayMs: number, key: number) => Timeout,
  clear: (timeout: Timeout) => void,
): Omit<Timers, 'pending'> {
  const handles = new Array<Timeout>(changes ? keys : 0).fill(undefined as never);
  return {
    add(key, delayMs) {
      const handle = set(onExpire, delayMs, key);
      if (changes) handles[key] = handle;
    },
    reset: (key) => void handles[key].refresh(),
    rearm: (key) => void handles[key].refresh(),
    cancel: (key) => clear(handles[key]),
    release(key) {
      handles[key] = undefined as never;
    },
  };
}
