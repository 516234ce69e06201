// What `timersOf` shows.

import type { KeptFlowTimer, PinnedFlow } from '../../../scheduler/internals.js';
import { idIn, infoOf, methodIn, nameOf, planIn } from '../shared/timer-format.js';
import type { Key, PendingTimer } from '../shared/types.js';
import type { ActorTimers } from './timers.js';

/** The earliest first. With both a method and an id, it looks at no other timer. */
export function listTimers(
  timers: ActorTimers,
  flow: PinnedFlow,
  method: string | undefined,
  id: Key | undefined,
): PendingTimer[] {
  const { kept } = timers;
  const nowMs = kept.now();
  const isWanted = ({ name }: KeptFlowTimer): boolean =>
    (method === undefined || methodIn(name) === method) && (id === undefined || idIn(name) === id);
  const names = method !== undefined && id !== undefined ? [nameOf(method, id)] : timers.namesOf(flow);
  return [...names]
    .flatMap((name) => timers.find(flow, name) ?? [])
    .filter(isWanted)
    .sort((a, b) => kept.timeOf(a) - kept.timeOf(b))
    .map((timer) => {
      const { method, id, args } = infoOf(timer.name, timer.data);
      const remainingMs = Math.max(kept.timeOf(timer) - nowMs, 0);
      return { method, id, remainingMs, periodMs: planIn(timer.data)?.periodMs, args };
    });
}
