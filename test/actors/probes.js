import { setEnvironmentData } from 'node:worker_threads';
import { expect } from 'chai';
import { startActors } from 'htimer/actors';
import { eventually, failureOf, range } from '../support/helpers.js';

export const PROBE = new URL('./classes/probe.js', import.meta.url);
export const FRAGILE = new URL('./classes/fragile.js', import.meta.url);

const newWord = () => new Int32Array(new SharedArrayBuffer(4));

/** Returns the word that says how many of the next loads of FRAGILE fail. */
export function failLoads(count) {
  const failures = newWord().fill(count);
  setEnvironmentData('failures', failures);
  return failures;
}

/** Starts actors of the probe class, on one thread by default, and keeps all that they tell. */
export async function startProbes(options, file = PROBE) {
  const [latch, mark] = [newWord(), newWord()];
  const actors = await startActors(file, { threads: 1, data: { latch, mark }, ...options });
  const [notes, errors, restarts] = [[], [], []];
  actors.on('message', (data, key) => notes.push([key, data]));
  actors.on('error', (error, key) => errors.push([key, error]));
  actors.on('restart', (cause) => restarts.push(cause));
  const ofKey = (all) => (key) => all.filter(([from]) => from === key).map(([, value]) => value);
  const firstOf = (all) => async (key, count) => {
    await eventually(() => ofKey(all)(key).length >= count);
    return ofKey(all)(key);
  };
  return Object.assign(actors, {
    restarts,
    notesOf: ofKey(notes),
    errorsOf: ofKey(errors),
    /** These two wait until a key has that many. */
    notes: firstOf(notes),
    errors: firstOf(errors),
    /** Blocks, so that no call can time out before an actor has called `mark`. */
    awaitMark: () => Atomics.wait(mark, 0, 0, 20_000),
    /** Lets `hold` return. */
    release() {
      Atomics.store(latch, 0, 1);
      Atomics.notify(latch, 0);
    },
  });
}

/** Probes for the tests of one `describe`, which keep apart by their keys. */
export function shareProbes(options, use) {
  let actors;
  before(async () => {
    actors = await startProbes(options);
    use(actors);
  });
  after(() => actors.close());
}

/** Returns a `startProbes` whose actors are closed after each test of this `describe`. */
export function ownProbes() {
  const all = [];
  afterEach(() => Promise.all(all.splice(0).map((actors) => actors.close({ timeoutMs: 2000 }))));
  return async (...args) => {
    all.push(await startProbes(...args));
    return all.at(-1);
  };
}

/** Returns the codes of the warnings of the present test of this `describe`, which are not printed. */
export function catchWarnings() {
  const codes = [];
  let printers;
  beforeEach(() => {
    codes.length = 0;
    printers = process.listeners('warning');
    process.removeAllListeners('warning').on('warning', ({ code }) => codes.push(code));
  });
  afterEach(() => {
    process.removeAllListeners('warning');
    for (const printer of printers) process.on('warning', printer);
  });
  return codes;
}

/** Some keys of each thread. */
export async function keysByThread(actors) {
  const byThread = new Map();
  for (const key of range(32)) {
    const { threadId } = await actors.get(key).about();
    byThread.set(threadId, [...(byThread.get(threadId) ?? []), key]);
  }
  return [...byThread.values()];
}

/** `kind` is an error's name, or the end of its code. */
export async function expectCut(call, kind, hasBegun) {
  const error = await failureOf(call);
  expect(error).to.include(kind.endsWith('Error') ? { name: kind } : { code: `ERR_HTIMER_${kind}` });
  expect(error).to.be.instanceOf(Error).and.include({ hasBegun });
  return error;
}

export async function expectFailure(call, name, message) {
  const error = await failureOf(call);
  expect(error.name).to.equal(name);
  expect(error.message).to.match(message);
}
