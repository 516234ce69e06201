import { setTimeout as pause } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { expect } from 'chai';
import fc from 'fast-check';
import { startActors } from 'htimer/actors';
import { eventually, range, seeded } from '../support/helpers.js';
import { createJournals, erase, KEYS, NEVER_MS, read, TIMERS } from './journal.js';
import { KeyModel } from './model.js';

const plainStep = (...actions) => ({ action: fc.constantFrom(...actions), isAsync: fc.boolean() });
const stepOf = (keys, ...actions) =>
  fc.record({
    ...plainStep(...actions),
    key: fc.nat(keys - 1),
    timer: fc.constantFrom(...TIMERS),
    delayMs: fc.constantFrom(0, 1, 4, 12, NEVER_MS),
    next: fc.record(plainStep('add', 'emit', 'throw', 'end')),
    // Most calls are made without waiting for those before.
    after: fc.constantFrom('nothing', 'nothing', 'nothing', 'nothing', 'abort', 'reply', 'pause'),
  });
const ACTIONS = ['add', 'set', 'set', 'set', 'clear', 'emit', 'throw', 'end'];
const stepsOf = (keys, minLength) => fc.array(stepOf(keys, ...ACTIONS), { minLength, maxLength: 40 });

/** Each key has a timer that is set just before the death, and calls that wait behind it. */
const deadlyScript = fc
  .tuple(stepsOf(KEYS, 20), stepOf(KEYS, 'set'), stepOf(KEYS, 'die'), stepsOf(KEYS, 10))
  .map(([before, set, die, after]) => [
    ...before,
    ...range(KEYS).map((key) => ({ ...set, key, delayMs: 3 * key, after: 'nothing' })),
    { ...die, after: 'nothing' },
    ...after,
  ]);

describe('actors against their model', () => {
  const journals = createJournals();
  const dead = new Set();
  let actors;
  let heard;

  beforeEach(async () => {
    dead.clear();
    const file = new URL('./classes/scripted.js', import.meta.url);
    actors = await startActors(file, { threads: 2, data: journals, timeoutMs: 10_000 });
    actors.on('message', (ids, key) => heard[key].messages.push(ids));
    actors.on('error', (error, key) => heard[key].faults.push(error.message));
    actors.on('restart', () => {});
  });
  afterEach(() => actors.close());

  function models() {
    const entries = journals.map(read);
    for (const { step, thread } of entries.flat()) if (step?.action === 'die') dead.add(thread);
    return entries.map((journal) => new KeyModel(journal, dead));
  }

  /** Resolves once every call has settled. */
  async function play(script, firstId) {
    const calls = [];
    for (const [i, { key, after, ...rest }] of script.entries()) {
      const step = { ...rest, id: firstId + i };
      const controller = new AbortController();
      const settled = actors
        .get(key, { signal: controller.signal })
        .call(step)
        .then(
          (value) => ({ key, step, value }),
          (error) => ({ key, step, error, isAborted: error.name === 'AbortError' && after === 'abort' }),
        );
      calls.push(settled);
      if (after === 'abort') controller.abort();
      if (after === 'reply') await settled;
      if (after === 'pause') await pause(2);
    }
    return Promise.all(calls);
  }

  function checkCall(model, { step, value, error, isAborted }) {
    const call = model.calls.get(step.id);
    if (isAborted) {
      if (!error.hasBegun) expect(call, `call ${step.id} was said not to have begun`).to.equal(undefined);
    } else if (error?.code === 'ERR_HTIMER_WORKER_GONE') {
      expect(error.hasBegun, 'a call that had not begun goes to the replacement').to.equal(true);
      // With no entry of its own, it was cut short in onStart.
      expect([...dead], `the thread of call ${step.id}`).to.include(call?.thread ?? model.cutStarts.pop());
    } else {
      expect(error ? { error: error.message } : { value }, `call ${step.id}`).to.eql(call?.outcome);
    }
  }

  /** Only the last things that a dead thread sent may be missing. */
  function checkHeard(actual, sent) {
    const left = [...actual];
    const cutOff = new Set();
    for (const { thread, value } of sent) {
      if (!cutOff.has(thread) && isDeepStrictEqual(left[0], value)) left.shift();
      else if (dead.has(thread)) cutOff.add(thread);
      else expect(left[0], 'what the listener heard').to.eql(value);
    }
    expect(left, 'what was heard but never sent').to.eql([]);
  }

  async function run(script) {
    journals.forEach(erase);
    heard = range(KEYS).map(() => ({ messages: [], faults: [] }));
    const toAll = (action) => range(KEYS).map((key) => ({ key, action }));
    // An aborted call may still be under way once it has settled, but not once a later one has.
    const calls = await play([...script, ...toAll('add')], 1);
    await eventually(() => models().every((model) => model.isAtRest()));
    // These show each key's state, and then leave nothing for the next script.
    calls.push(...(await play(toAll('add'), 1000)));
    expect(actors.stats()).to.include({ actors: KEYS, pendingCalls: 0 });
    calls.push(...(await play(toAll('end'), 2000)));

    const all = models();
    for (const call of calls) checkCall(all[call.key], call);
    for (const [key, model] of all.entries()) {
      checkHeard(heard[key].messages, model.messages);
      checkHeard(heard[key].faults, model.faults);
    }
    await eventually(() => actors.stats().restarts >= dead.size);
    expect(actors.stats()).to.eql({ actors: 0, pendingCalls: 0, restarts: dead.size });
  }

  /** A script that fails leaves its actors behind, so a shorter one could not be tried fairly. */
  const check = (scripts, runs) =>
    fc.assert(fc.asyncProperty(scripts, run), { ...seeded(runs), endOnFailure: true });

  it('agree on calls, timers and ends', () => check(fc.oneof(stepsOf(2, 10), stepsOf(KEYS, 10)), 20));

  it('agree when threads die', async () => {
    await check(deadlyScript, 4);
    expect(dead.size).to.be.above(0);
  });
});
