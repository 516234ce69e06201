import { wrongType } from '../../util/base/check.js';
import { type OpenGroup, openGroup, type TimerGroup } from '../group/group.js';
import { type TimingStats, Timings } from '../local/timings.js';
import { queuedRequests } from '../ring/ring.js';
import { internalsOf } from './internals.js';
import type { TimerManager } from './timer-manager.js';

/** A row for each worker of a group, from any thread, or the one row of a manager. It needs the option `monitor`. */
export function timingStats(source: TimerGroup | TimerManager): TimingStats[] {
  if (typeof source !== 'object' || source === null || !('workers' in source || 'manageTime' in source))
    throw wrongType('source', source, 'a group from createGroup, or a TimerManager');
  if ('manageTime' in source) {
    const { group, worker } = internalsOf(source).context.member;
    return [rowOf(group, worker)];
  }
  const group = openGroup(source);
  return Array.from({ length: group.layout.workers }, (_, worker) => rowOf(group, worker));
}

function rowOf(group: OpenGroup, workerId: number): TimingStats {
  if (!group.layout.isMonitored)
    throw new TypeError(
      'timingStats needs the option monitor: true, of createGroup or of a lone TimerManager',
    );
  const histograms = Timings.of(group, workerId).read();
  return { workerId, ...histograms, queuedRequests: queuedRequests(group, workerId) };
}
