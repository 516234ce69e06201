// Warns of a manager that has timers and that nothing has ever driven, since it would run none of them.
//
// A manager is watched from its first timer until it is started, managed or closed. One alarm, which keeps
// nothing alive, looks at all of them. A due timer counts only at the second look that finds it, so neither
// a stall nor a start that comes a moment later causes a warning.

import { warnOnce } from '../../util/base/warn.js';
import type { Agenda } from '../../util/base/work.js';
import { emptyScope } from '../../util/runtime/scope.js';
import { type Alarm, setRealAlarm } from '../../util/time/host.js';

const LOOK_MS = 1000;

/** What the watch needs of a manager on the real clock. */
export interface WatchedManager {
  readonly agenda: Agenda;
  /** Whether it has ever been started, managed or waited on, or is closed. */
  isDrivenOrClosed(): boolean;
  hasTimers(): boolean;
  hasDueTimers(): boolean;
  onClosed(listener: () => void): unknown;
}

/** For each manager, whether the last look found a timer due. */
const watched = new Map<WatchedManager, boolean>();
const next: { look?: Alarm } = {};

export function warnIfUndriven(manager: WatchedManager): void {
  manager.onClosed(() => unwatch(manager));
  awaitTimers(manager);
}

/** Nothing here refers to a manager until it has a timer. A driver that starts replaces this listener. */
function awaitTimers(manager: WatchedManager): void {
  manager.agenda.subscribe(() => {
    const isDrivenOrClosed = manager.isDrivenOrClosed();
    if (!isDrivenOrClosed && !manager.hasTimers()) return;
    manager.agenda.subscribe(undefined);
    if (!isDrivenOrClosed) watch(manager);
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
    if (manager.isDrivenOrClosed()) {
      unwatch(manager);
    } else if (!manager.hasTimers()) {
      unwatch(manager);
      awaitTimers(manager);
    } else if (wasDue && manager.hasDueTimers()) {
      warnOf(manager);
    } else {
      watched.set(manager, manager.hasDueTimers());
    }
  }
}

function lookLast(): void {
  for (const manager of watched.keys())
    if (!manager.isDrivenOrClosed() && manager.hasTimers()) warnOf(manager);
}

function warnOf(manager: WatchedManager): void {
  unwatch(manager);
  warnOnce(
    'HTIMER_NEVER_DRIVEN',
    'a TimerManager has timers, but nothing drives it, so they never run. Call its start(), or call manage() in a loop',
  );
}
