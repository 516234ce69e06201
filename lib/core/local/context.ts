import type { Agenda } from '../../util/base/work.js';
import type { Member } from '../member/member.js';
import type { Callbacks } from './callbacks.js';
import type { Timeline } from './timeline.js';

/** What all the sources of one manager's work have in common. */
export interface Context {
  readonly member: Member;
  readonly time: Timeline;
  readonly agenda: Agenda;
  readonly callbacks: Callbacks;
}
