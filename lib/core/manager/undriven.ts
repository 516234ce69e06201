// Warns of a manager that has timers and that nothing has ever driven, since it would run none of them.
//
// A manager is watched from its first timer until it is started, managed or closed. One alarm, which keeps
// nothing alive, looks at all of them. A due timer counts only at the second look that finds it, so neither
// a stall nor a start that comes a moment later causes a warning.

import { warnOnce } from '../../util/base/warn.js';
import { emptyScope } from '../../util/runtime/scope.js';
import { type Alarm, setRealAlarm } from '../../util/time/host.js';
import type { Engine } from '../driver/engine.js';
import type { LocalTimers } from '../local/local-timers.js';

const LOOK_MS = 1000;

/** A manager on the real clock. */
type WatchedManager = { readonly engine: Engine; readonly timers: LocalTimers };

const isDrivenOrClosed = ({ engine }: WatchedManager): boolean => engine.wasDriven || !engine.member.isOpen();
/** Not `pending`, which finishes a takeover: this is asked while one arms its timers. */
const hasTimers = ({ timers }: WatchedManager): boolean => timers.wheel.size > 0;

/** For each manager, whether the last look found a timer due. */
const watched = new Map<WatchedManager, boolean>();
const next: { look?: Alarm } = {};

export function warnIfUndriven(manager: WatchedManager): void {
  manager.engine.onClosed.subscribe(() => unwatch(manager));
  awaitTimers(manager);
}

/** Nothing here refers to a manager until it has a timer. A driver that starts replaces this listener. */
function awaitTimers(manager: WatchedManager): void {
  manager.engine.agenda.subscribe(() => {
    const isOver = isDrivenOrClosed(manager);
    if (!isOver && !hasTimers(manager)) return;
    manager.engine.agenda.subscribe(undefined);
    if (!isOver) watch(manager);
  }, true);
}

function watch(manager: WatchedManager): void {
  if (watched.size === 0) {
    globalThis.process?.on?.('beforeExit', lookLast);
    lookLater();
  }
  watched.set(manager, false);
}

function unwatch(manager: WatchedManager): void {
  if (!watched.delete(manager) || watched.size > 0) return;
  globalThis.process?.off?.('beforeExit', lookLast);
  next.look?.cancel();
}

function lookLater(): void {
  next.look = emptyScope.run(() => setRealAlarm(look, LOOK_MS, false), undefined, undefined) as Alarm;
}

function look(): void {
  lookLater();
  for (const [manager, wasDue] of watched) {
    if (isDrivenOrClosed(manager)) {
      unwatch(manager);
    } else if (!hasTimers(manager)) {
      unwatch(manager);
      awaitTimers(manager);
    } else {
      const isDue = manager.timers.nextExpiry() <= manager.engine.time.now();
      if (wasDue && isDue) warnOf(manager);
      else watched.set(manager, isDue);
    }
  }
}

function lookLast(): void {
  for (const manager of watched.keys()) if (!isDrivenOrClosed(manager) && hasTimers(manager)) warnOf(manager);
}

function warnOf(manager: WatchedManager): void {
  unwatch(manager);
  warnOnce(
    'HTIMER_NEVER_DRIVEN',
    'a TimerManager has timers, but nothing drives it, so they never run. Call its start(), or call manage() in a loop',
  );
}
