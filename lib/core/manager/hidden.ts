// The managers that a program never sees: that of the maps, and that of htimer/timers. The two cannot be one manager,
// since that of htimer/timers runs Node's jobs between its timers, keeps the thread alive, and follows the fakes of its loading.

import type { Scope } from '../../util/runtime/scope.js';
import type { Fakes } from '../../util/time/fakes.js';
import type { Between } from '../local/slice.js';
import { internalsOf } from './internals.js';
import { ORIGIN } from './options.js';
import { TimerManager } from './timer-manager.js';

/** Returns a manager that is started, and keeps no thread alive. */
export function hiddenManager(fakes: Fakes | undefined, scope?: Scope, between?: Between): TimerManager {
  // Its ids are never seen, so it leaves the first generation to the program's own first manager.
  const timers = new TimerManager({ [ORIGIN]: { fakes, firstEpoch: 1 } }).unref();
  internalsOf(timers).start(scope, between);
  return timers;
}
