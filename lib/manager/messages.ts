// What the COMMAND and RESULT words of a ring record mean.
//
//   request   SUBJECT      TIME_MS    also
//   ADD       its data     deadline   POSTED_ID, PERIOD_MS, and a handler and a rule in the command
//   RESET     a timer id   deadline
//   CANCEL    a timer id

import type { AddResult, CancelResult, MissedRuns, ResetResult } from '../types.js';
import { MISSED_RUNS } from './period.js';

export const ADD = 1;
export const RESET = 2;
export const CANCEL = 3;

// A command:   handler (11) | rule for missed runs (2) | operation (3)
const OPERATION_MASK = 7;
const MISSED_SHIFT = 3;
const MISSED_MASK = 3;
const HANDLER_SHIFT = 8;

export const ONE_SHOT = 0;

export const ADDED = 1;
export const FULL = 2;
export const NO_HANDLER = 3;
export const WORKER_GONE = 4;

export type Result = AddResult | ResetResult | CancelResult;

/** By code. Code 0 stands for no result yet. */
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

export function addCommand(handler: number, missed: MissedRuns | undefined): number {
  const rule = missed === undefined ? 0 : MISSED_RUNS.indexOf(missed);
  return ADD | (rule << MISSED_SHIFT) | (handler << HANDLER_SHIFT);
}

export const operationOf = (command: number): number => command & OPERATION_MASK;
export const missedOf = (command: number): MissedRuns => MISSED_RUNS[(command >> MISSED_SHIFT) & MISSED_MASK];
export const handlerOf = (command: number): number => command >> HANDLER_SHIFT;
