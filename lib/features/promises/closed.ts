import { internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { liveSignalOf, onCutShort } from '../../util/base/abort.js';
import type { AbortOptions } from '../../util/base/types.js';

/** Resolves once the manager is closed, by `close` or by `closeGroup` on any thread. */
export function closed(timers: TimerManager, options: AbortOptions = {}): Promise<void> {
  return new Promise((resolve, reject) => {
    const internals = internalsOf(timers);
    const signal = liveSignalOf(options, ['signal']);
    if (timers.closed) resolve();
    else onCutShort(internals, signal, (error) => (error.name === 'AbortError' ? reject(error) : resolve()));
  });
}
