// A manager's options, and what they come to once they are checked.

import {
  badChoice,
  checkFunction,
  checkInteger,
  checkObject,
  checkOptionNames,
} from '../../util/base/check.js';
import type { ClockKind, HandlerOf } from '../../util/base/types.js';
import { type Origin, openLoneGroup } from '../group/create.js';
import { checkWorkerId, openGroup, type TimerGroup } from '../group/group.js';
import { namedHandler, type TimerCallback } from '../local/jobs.js';

const MAX_TIMERS = 16_000_000;
const MEMBER_OPTIONS = ['group', 'workerId', 'handlers', 'maxTimers', 'onError'];
const LONE_OPTIONS = ['tickMs', 'clock', 'monitor', 'handlers', 'maxTimers', 'onError'];

/** @internal The key of an option that only htimer/timers uses. */
export const ORIGIN = Symbol('origin');

interface CommonOptions {
  /** The most timers that may be pending here. At most, and by default, 16,000,000. */
  maxTimers?: number;
  /** Takes what callbacks throw, and what their promises reject with. Without it, a throw leaves the manage call. */
  onError?: (error: unknown) => void;
}

/** The options of a manager that is one worker of a group. */
export interface MemberOptions<Name extends string = string, Types = unknown> extends CommonOptions {
  group: TimerGroup<Name, Types>;
  /** From 0 to `group.workers - 1`. By default, the lowest that is free. */
  workerId?: number;
  /** Functions for those of the group's handler names that this worker serves. */
  handlers?: { readonly [Key in NoInfer<Name>]?: HandlerOf<NoInfer<Types>, Key> };
}

/** The options of a manager that is alone, as a group of one. */
export interface LoneOptions<Name extends string = string, Types = unknown> extends CommonOptions {
  /** Deadlines round up to a multiple of this. A whole number of nanoseconds; default 1 ms. */
  tickMs?: number;
  /** With `'manual'`, time starts at 0 and only `manageTime` moves it. */
  clock?: ClockKind;
  /** Whether it measures how late its timers run, for `timingStats`. Default false. */
  monitor?: boolean;
  handlers?: { readonly [Key in Name]: HandlerOf<NoInfer<Types>, Key> };
  /** @internal */
  [ORIGIN]?: Origin;
}

/** @internal */
export type ManagerSettings = ReturnType<typeof settingsOf>;

/** @internal */
export function settingsOf(options: MemberOptions | LoneOptions) {
  checkObject('options', options);
  // This goes by the names and not the values, so that a group that failed to reach a worker is an error.
  const isMember = 'group' in options || 'workerId' in options;
  checkOptionNames(options, isMember ? MEMBER_OPTIONS : LONE_OPTIONS);

  const { handlers = {}, maxTimers = MAX_TIMERS, onError } = options;
  checkObject('handlers', handlers);
  checkInteger('maxTimers', maxTimers, 1, MAX_TIMERS);
  if (onError !== undefined) checkFunction('onError', onError);
  const functions = new Map(Object.entries(handlers));
  for (const [name, handler] of functions) checkFunction(`handlers.${name}`, handler);

  const { tickMs, clock, monitor, [ORIGIN]: origin } = options as LoneOptions;
  const group = isMember
    ? openGroup((options as MemberOptions).group)
    : openLoneGroup({ tickMs, clock, monitor, handlers: [...functions.keys()] }, origin);
  const workerId = isMember ? (options as MemberOptions).workerId : 0;
  if (workerId !== undefined) checkWorkerId(group, workerId);
  for (const name of functions.keys()) {
    if (!group.handlers.includes(name)) throw badChoice('each name in handlers', name, group.handlers);
  }
  const byNumber = group.handlers.map((name) =>
    functions.has(name) ? namedHandler(name, functions.get(name) as TimerCallback) : undefined,
  );
  return { group, workerId, handlers: byNumber, maxTimers, onError };
}
