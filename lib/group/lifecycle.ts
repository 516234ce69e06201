// Ending managers from outside, on any thread.

import { openGroup, type TimerGroup } from './group.js';
import { closeSeats } from './membership.js';

/**
 * Wakes and closes every manager of the group, and lets no new one attach. Each can still call
 * `close()` for the timers that it held.
 */
export function closeGroup(group: TimerGroup): void {
  closeSeats(openGroup(group));
}
