// Programs for classes/scripted.js. A program is plain data: for each key, the steps that its calls, its starts and
// its ends take in turn. A step is some acts and an outcome, and a timer's argument is the step that it takes.
import fc from 'fast-check';
import { range } from '../support/helpers.js';

export const IDLE_MS = 8;
const TIMERS = [
  { method: 'first' },
  { method: 'second' },
  { method: 'first', id: 1 },
  { method: 'first', id: '1' },
];
/** A period that has retries is shorter than their pause, so the next period always comes first. */
const REPEATS = [
  { retries: 1 },
  { retries: 2 },
  { periodMs: 5 },
  { periodMs: 25, missed: 'skip' },
  { periodMs: 15, missed: 'delay', retries: 1 },
];
/** On both sides of `idleMs`, and of the 10 ms within which a start only restores a timer. */
const DELAYS_MS = [0, 1, 10, 11, 30, 30, 60];
const WAKING_MS = 60;

const timer = fc.constantFrom(TIMERS[0], ...TIMERS);
const act = (kind, fields) => fc.record({ kind: fc.constant(kind), ...fields });
const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const outcomes = (weights) =>
  weighted(...Object.entries(weights).map(([name, weight]) => [weight, fc.constant(name)]));
const joined = (...parts) => fc.tuple(...parts).map((all) => Object.assign({}, ...all));
const setting = joined(timer, fc.oneof(fc.constant({}), fc.constantFrom(...REPEATS)));
const listOf = (item, minLength, maxLength) => fc.array(item, { minLength, maxLength, size: 'max' });

/** `depth` is how many timers may follow from each other. */
function stepOf(outcome, depth, mayLeave = true) {
  const acts = [
    [5, act('await', { ms: fc.constantFrom(1, 1, 5, 20) })],
    [2, act('clear', { timer })],
    [2, act('emit')],
    [2, act('list')],
  ];
  if (mayLeave) acts.push([1, act('leave')]);
  if (depth > 0)
    acts.push([
      8,
      act('set', { timer: setting, delayMs: fc.constantFrom(...DELAYS_MS), step: methodStep(depth - 1) }),
    ]);
  return fc.record({ acts: listOf(weighted(...acts), 0, 3), outcome });
}

const methodStep = (depth) => stepOf(outcomes({ return: 50, throw: 10, hang: 1 }), depth);
const startStep = (weights) => stepOf(outcomes(weights), 1);
/** `after` is what the caller does before its next call of that key. */
const call = fc.record({
  step: methodStep(2),
  after: fc.constantFrom('nothing', 'nothing', 'nothing', 'abort', 'reply', 'pause'),
});

const anyKey = fc.record({
  calls: listOf(call, 1, 6),
  starts: fc
    .tuple(startStep({ return: 9, throw: 1 }), listOf(startStep({ return: 12, throw: 6, hang: 1 }), 1, 3))
    .map(([first, later]) => [first, ...later]),
  ends: listOf(stepOf(outcomes({ return: 30, throw: 10, hang: 1 }), 1, false), 0, 2),
});

const plain = (outcome, ...acts) => ({ acts, outcome });
const set = (step, repeat) => ({ kind: 'set', timer: { ...TIMERS[0], ...repeat }, delayMs: WAKING_MS, step });

/** Its one call sets a timer, which finds no instance. */
const sleeper = (starts, run = plain('return'), repeat = {}) => ({
  calls: [{ step: plain('return', set(run, repeat)), after: 'reply' }],
  starts: [plain('return'), ...starts],
  ends: [],
});

const wokenKey = listOf(startStep({ return: 4, throw: 2, hang: 1 }), 1, 2).map((starts) => sleeper(starts));

/**
 * Once its timer has failed to start it, calls try too. They need no pause, so the failures add up quickly.
 * A stop would begin their count anew, so the key waits until that is over.
 */
function stubbornKey(failures) {
  const starts = range(failures).map(() => plain('throw', set(plain('return'))));
  const key = sleeper(starts, plain('return', { kind: 'emit' }));
  key.calls[0].after = 'event';
  key.calls.push(...range(failures).map(() => ({ step: plain('return'), after: 'reply' })));
  return { ...key, isLate: true };
}

/** Gives each step and each message an id of its own, and tells a timer's step of its timer. */
function named(keys) {
  let count = 0;
  const name = (step) => ({
    ...step,
    id: `step ${++count}`,
    acts: step.acts.map((one) => ({
      ...one,
      id: `act ${++count}`,
      step: one.step && name({ ...one.step, timer: one.timer }),
    })),
  });
  return keys.map(({ calls, starts, ends, ...rest }) => ({
    ...rest,
    calls: calls.map((one) => ({ ...one, step: name(one.step) })),
    starts: starts.map(name),
    ends: ends.map(name),
  }));
}

const crowd = fc.tuple(listOf(anyKey, 90, 90), listOf(wokenKey, 40, 40)).map((lists) => lists.flat());
const programOf = (keys) => fc.noBias(fc.tuple(crowd, keys).map((lists) => named(lists.flat())));

/** A stop comes once these have failed for the first time, and so finds their timers between two runs. */
const repeatingKeys = [{ retries: 3 }, { periodMs: 200 }].map((repeat) => ({
  ...sleeper([], plain('throw'), repeat),
  isAwaited: true,
}));

export const calmPrograms = programOf(fc.constant([stubbornKey(22), ...repeatingKeys]));

/** A death also cuts short whatever the thread's other keys are awaiting. */
const deadly = (failedLoads) =>
  stepOf(fc.constant('die'), 1, false).map((step) => ({ ...step, failedLoads }));

export const deadlyPrograms = programOf(
  fc.tuple(
    deadly(0).map((step) => ({ ...sleeper([]), calls: [{ step, after: 'nothing' }] })),
    deadly(0).map((step) => ({ ...sleeper([]), ends: [step] })),
    ...[{ retries: 1 }, { periodMs: 5 }].map((repeat) => fc.constant(sleeper([], plain('die'), repeat))),
    deadly(1).map((step) => sleeper([], step)),
    listOf(deadly(0), 4, 4).map((starts) => sleeper(starts)),
  ),
);

// What follows reports the same however time passes. A key has at most one timer that is near, which its last call
// sets, and any number that are hours away.
export const HOUR_MS = 3_600_000;

const farSet = act('set', {
  timer: setting,
  delayMs: fc.constantFrom(HOUR_MS, 2 * HOUR_MS, 3 * HOUR_MS),
  step: fc.constant(plain('return')),
});
const farActs = [
  [6, farSet],
  [2, act('clear', { timer })],
  [2, act('emit')],
  [2, act('list')],
];
const steadyStep = (...more) =>
  fc.record({
    acts: listOf(weighted(...farActs, ...more), 0, 3),
    outcome: outcomes({ return: 3, throw: 1 }),
  });
const steadyMethod = steadyStep([1, act('leave')], [1, act('await', { ms: fc.constant(1) })]);

/** A step that sets a near timer, whose step may set the next. Only the last of them repeats. */
function chainOf(length) {
  const repeat = length > 1 ? fc.constant({}) : fc.constantFrom({}, { retries: 1 }, { periodMs: 5 });
  const near = act('set', {
    timer: joined(fc.constant({ method: 'second', id: 'near' }), repeat),
    delayMs: fc.constantFrom(0, 1, 10),
    step: length > 1 ? chainOf(length - 1) : steadyMethod,
  });
  return fc.tuple(steadyMethod, near).map(([step, last]) => ({ ...step, acts: [...step.acts, last] }));
}

const steadyKey = fc.record({
  calls: fc
    .tuple(listOf(steadyMethod, 0, 3), fc.oneof(chainOf(1), chainOf(2)))
    .map((steps) => steps.flat().map((step) => ({ step, after: 'nothing' }))),
  starts: listOf(steadyStep(), 0, 4),
  ends: listOf(steadyStep(), 0, 3),
});

/** Three rounds for the same keys. The hooks of the first serve for all. */
export const steadyPrograms = fc.noBias(
  listOf(steadyKey, 72, 72)
    .map(named)
    .map((keys) => range(3).map((i) => keys.slice(24 * i, 24 * (i + 1)))),
);

export const deadlyCall = [{ calls: [{ step: { ...plain('die'), id: 'death' }, after: 'reply' }] }];
