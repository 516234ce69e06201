// What the COMMAND and RESULT words of a ring record mean.
//
//   request           SUBJECT                           also, beside TARGET_LINEAGE
//   ADD               a number, or a payload's length   TIME_MS, PERIOD_MS, POSTED_ID; with `notify`, SENDER_LINEAGE
//   RESET             a timer id                        TIME_MS; MADE_MS if it has waited for room, or else 0
//   CANCEL            a timer id                        MADE_MS, likewise
//   EXPIRED_NOTICE    the id of a `notify` timer
//   CANCELED_NOTICE   the id of a `notify` timer
//   GONE_NOTICE       the id of a kept `notify` timer whose run a death has cut short
//
// The last three are notices. They go to the timer's sender, over the ring that leads back to it. A sender
// that cancels its own timer gets none, since the cancel's result says as much.

import type { AddResult, CancelResult, MissedRuns, ResetResult, TimerEnd } from '../../util/base/types.js';
import { BRIEF_PATIENCE, LONG_PATIENCE, NO_PATIENCE } from '../group/doorbell.js';
import { MAX_HANDLERS } from '../group/options.js';
import { MISSED_RUNS } from '../local/period.js';

export const ADD = 1;
export const RESET = 2;
export const CANCEL = 3;
export const EXPIRED_NOTICE = 4;
export const CANCELED_NOTICE = 5;
export const GONE_NOTICE = 6;

// A command:   handler (11) | urgent (1) | has a listener (1) | unref (1) | notify (1) | kind of data (2) | rule for missed runs (2) | operation (3)
const OPERATION_MASK = 7;
const MISSED_SHIFT = 3;
const MISSED_MASK = 3;
const KIND_SHIFT = 5;
const KIND_MASK = 3;
const NOTIFY = 1 << 7;
const UNREF = 1 << 8;
/** These two say how long the request, and then its result, may wait for a worker that dozes. */
export const HAS_LISTENER = 1 << 9;
export const IS_URGENT = 1 << 10;
const HANDLER_SHIFT = 11;

/** The number of the handler `null`. It is one above those that a group can name. */
export const NULL_HANDLER = MAX_HANDLERS;
export const ONE_SHOT = 0;

export const ADDED = 1;
export const FULL = 2;
export const NO_HANDLER = 3;
export const WORKER_GONE = 4;
export const WAS_CANCELED = 5;
export const WAS_RESET = 6;
/** The result of a notice, which nobody reads. */
export const NOTED = ADDED;

export type Result = AddResult | ResetResult | CancelResult;

/** The results, by their codes. Code 0 stands for no result yet. */
const RESULTS: readonly Result[] = [
  'stale',
  'added',
  'full',
  'no-handler',
  'worker-gone',
  'canceled',
  'reset',
  'expired',
  'already-canceled',
  'stale',
];

export const resultOf = (code: number): Result => RESULTS[code];
export const codeOf = (result: Result): number => RESULTS.indexOf(result, ADDED);

export function addCommand(handler: number, kind: number): number {
  return ADD | (kind << KIND_SHIFT) | (handler << HANDLER_SHIFT);
}

/** What an add's options set in its command. */
export function optionBits(missed: MissedRuns | undefined, notify: boolean, isRef: boolean): number {
  const rule = missed === undefined ? 0 : MISSED_RUNS.indexOf(missed);
  return (rule << MISSED_SHIFT) | (notify ? NOTIFY : 0) | (isRef ? 0 : UNREF);
}

export const operationOf = (command: number): number => command & OPERATION_MASK;
export const missedOf = (command: number): MissedRuns => MISSED_RUNS[(command >> MISSED_SHIFT) & MISSED_MASK];
export const handlerOf = (command: number): number => command >> HANDLER_SHIFT;
export const dataKindOf = (command: number): number => (command >> KIND_SHIFT) & KIND_MASK;
export const wantsNotice = (command: number): boolean => (command & NOTIFY) !== 0;
export const keepsAlive = (command: number): boolean => (command & UNREF) === 0;
export const patienceOf = (command: number): number =>
  (command & IS_URGENT) !== 0 ? NO_PATIENCE : (command & HAS_LISTENER) !== 0 ? BRIEF_PATIENCE : LONG_PATIENCE;
export const isNotice = (command: number): boolean => operationOf(command) >= EXPIRED_NOTICE;
/** Takes the notice's operation. */
export const endOf = (notice: number): TimerEnd =>
  notice === EXPIRED_NOTICE ? 'expired' : notice === CANCELED_NOTICE ? 'canceled' : 'worker-gone';
