import type { Agenda } from '../../util/base/work.js';
import type { Slice } from '../local/callbacks.js';
import type { Timeline } from '../local/timeline.js';
import type { Member } from '../member/member.js';

/** All that a driver knows of a manager: when it has work, and how to make it do some. */
export interface Drivable {
  readonly member: Member;
  readonly time: Timeline;
  readonly agenda: Agenda;
  /** Says whether the event loop makes the manage calls. */
  setStarted(isStarted: boolean): void;
  /** Does at most `limit` units of work as a part of a slice, and returns how many. */
  manageIn(slice: Slice, limit: number): number;
  checkNotManaging(): void;
  /** When a manage call may next have something to do: NOW, a time on the clock, or Infinity. */
  nextWorkTime(): number;
  /** Whether a manage call has something to do. To find out, it may move time. */
  hasWork(): boolean;
  /** Whether work is pending or may come from a peer, so that the thread should stay alive. */
  holdsThread(): boolean;
  /** Returns whether the manager is closed. If another thread has closed it, this call tells the listeners on this thread. */
  noticeClosed(): boolean;
}
