import { liveSignalOf } from '../base/abort.js';
import type { AbortOptions } from '../base/abort-options.js';
import { onCutShort } from '../base/cut-short.js';
import { insideOf } from '../manager/inside.js';
import type { TimerManager } from '../manager/timer-manager.js';

/** Resolves once the manager is closed, by `close` or by `closeGroup` on any thread. */
export function closed(timers: TimerManager, options: AbortOptions = {}): Promise<void> {
  return new Promise((resolve, reject) => {
    const inside = insideOf(timers);
    const signal = liveSignalOf(options, ['signal']);
    if (timers.closed) resolve();
    else onCutShort(inside, signal, (error) => (error.name === 'AbortError' ? reject(error) : resolve()));
  });
}
