// Turns a workload into the seeded calls that every contender gets.
//
// A run is a slice of a steady state, however long the delays are. A timer that would end after the run has a
// stand-in, which is armed beforehand and ends in the same way during the run. So as many timers end as begin.
import { randomSource } from '../tools.js';

export interface Work {
  timers: number;
  rate: number;
  delayMs: { min: number; max: number };
  reset: number;
  cancel: number;
  workers: number;
  seconds: number;
}

/** The calls are made in turns of the event loop, this far apart. */
export const TURN_MS = 4;
/** PRESET is an add before the run. Such adds come in a flood, so their delays count from their arrival. */
export const [ADD, RESET, CANCEL, PRESET] = [0, 1, 2, 3];
const FAR_MS = 3_600_000;

// A call is one number, so that a numeric sort puts the calls in order:  turn | kind (2) | key (24)
export const callOf = (atMs: number, kind: number, key: number): number =>
  (Math.floor(atMs / TURN_MS) * 4 + kind) * 2 ** 24 + key;
export const timeOf = (call: number): number => Math.floor(call / 2 ** 26) * TURN_MS;
export const kindOf = (call: number): number => (call >> 24) & 3;
export const keyOf = (call: number): number => call & (2 ** 24 - 1);

/** Gives each timer the next key, and adds its delay to `delays`. The first two lists come before the run. */
export function plan(work: Work, delays: number[]): Record<'standing' | 'dueSoon' | 'run', Float64Array> {
  const { min, max } = work.delayMs;
  const [random, runMs] = [randomSource(), work.seconds * 1000];
  const [standing, dueSoon, run]: number[][] = [[], [], []];
  // Resets and cancels come soon enough for the stand-ins not to outnumber `timers`.
  const turnoverMs = (1000 * work.timers) / work.rate;
  const someDelay = (): number => min + Math.floor(random() * (max - min + 1));
  function arm(list: number[], delayMs: number, atMs = 0): number {
    list.push(callOf(atMs, list === run ? ADD : PRESET, delays.length));
    return delays.push(delayMs) - 1;
  }
  for (let i = 0; i < work.rate * work.seconds; i++) {
    const delayMs = someDelay();
    let atMs = (i * 1000) / work.rate;
    const key = arm(run, delayMs, atMs);
    if (random() < work.reset) {
      atMs += random() * Math.min(delayMs / 2, turnoverMs, runMs - atMs);
      run.push(callOf(atMs, RESET, key));
    }
    const isCanceled = random() < work.cancel;
    const endMs = atMs + (isCanceled ? random() * Math.min(delayMs / 2, turnoverMs) : delayMs);
    if (isCanceled)
      run.push(callOf(endMs % runMs, CANCEL, endMs < runMs ? key : arm(standing, FAR_MS + delayMs)));
    else if (endMs >= runMs) arm(dueSoon, 1 + Math.floor(endMs % runMs));
  }
  while (standing.length + dueSoon.length < work.timers) arm(standing, FAR_MS + someDelay());
  return {
    standing: new Float64Array(standing),
    dueSoon: new Float64Array(dueSoon),
    run: new Float64Array(run).sort(),
  };
}
