import { expect } from 'chai';
import { alwaysRestart } from '#lib/features/workers/policy.js';
import { eventually, noop, range } from '../support/helpers.js';
import { catchWarnings, expectCut, FRAGILE, failLoads, keysByThread, ownProbes } from './probes.js';

describe("the death of actors' thread", () => {
  const start = ownProbes();
  const warnings = catchWarnings();

  it('is followed by a pause that grows to 500 ms, and by none after a calm', () => {
    const onDeath = alwaysRestart(noop)(1);
    const pauses = [...range(7), 5000].map((nowMs) => onDeath(new Error('died'), true, nowMs));
    expect(pauses).to.eql([0, 50, 100, 200, 400, 500, 500, 0]);
  });

  it('costs the calls that had begun there and the fields, and nothing else', async () => {
    const actors = await start({ threads: 2 });
    const [[killer, waiter, bystander], far] = await keysByThread(actors);
    const long = range(10_000).join();
    await Promise.all([killer, waiter, far[0]].map((key) => actors.get(key).add('old')));
    const begun = [actors.get(waiter).hang()];
    await actors.notes(waiter, 2);
    const behind = [waiter, waiter, waiter].map((key, i) => actors.get(key).add(i === 1 ? long : i));
    const answered = actors.get(killer).say(...range(5000));
    begun.push(actors.get(killer).steps(['arm', 'ring', 0, long], ['exit', 3]));

    const errors = await Promise.all(begun.map((call) => expectCut(call, 'WORKER_GONE', true)));
    await answered;
    expect(await Promise.all(behind)).to.eql([1, 2, 3]);
    expect(await actors.get(waiter).list()).to.eql([0, long, 2]);
    expect(await actors.get(far[0]).list()).to.eql(['old']);
    expect((await actors.notes(killer, 5003)).slice(5000)).to.eql([4999, 'start', ['ring', 0, long]]);
    expect(actors.notesOf(bystander)).to.eql(['start']);
    await eventually(() => actors.restarts.length > 0);
    expect(errors[0].cause).to.equal(actors.restarts[0]);
    expect(actors.restarts[0].message).to.include('code 3');
    expect(actors.stats()).to.eql({ actors: far.length + 2, pendingCalls: 0, restarts: 1 });
  });

  it('comes of an exit or a stray throw, and no repeat of it ends the service', async () => {
    const actors = await start();
    const ref = actors.get('deadly');
    await ref.arm('exit', 0);
    await eventually(() => actors.restarts.length > 0);
    // With the timer's, these are the five deaths at which startWorkers gives up.
    const calls = [ref.crash('throw'), ref.crash('throw'), ref.exit(0), ref.exit(0)];
    const after = ref.add('a');
    const errors = await Promise.all(calls.map((call) => expectCut(call, 'WORKER_GONE', true)));
    expect(errors.slice(0, 3).map(({ cause }) => cause.message)).to.eql([
      'stray throw',
      'stray throw',
      'a thread of actors exited with code 0',
    ]);
    expect(await after).to.equal(1);
    await eventually(() => actors.stats().restarts === 5);
  });

  it("does not come of a stray rejection, which is an 'error' with no key", async () => {
    const actors = await start();
    const waiting = actors.get('other').pass('gate');
    await expectCut(actors.get('sloppy', { timeoutMs: 200 }).crash('rejection'), 'TimeoutError', true);
    expect((await actors.errors(undefined, 1)).map(({ message }) => message)).to.eql(['stray rejection']);
    await Promise.all([waiting, actors.get('opener').open('gate')]);
    expect(actors.restarts).to.eql([]);
    await actors.close({ timeoutMs: 0 });
  });

  it('in onStart has begun the call, and calls wait for a replacement that loads', async () => {
    const failures = failLoads(0);
    const actors = await start({}, FRAGILE);
    await actors.get('planner').steps(['plan', 'key', 'onStart', 'exit']);
    failures[0] = 1;
    const calls = [actors.get('key').add('a'), actors.get('key').add('b')];
    await expectCut(calls[0], 'WORKER_GONE', true);
    expect(await calls[1]).to.equal(1);
    // The first death has no 'restart' of its own.
    expect(warnings).to.eql(['HTIMER_WORKER_DIED']);
    await eventually(() => actors.restarts.length > 0);
    expect(actors.restarts.map(({ code }) => code)).to.eql(['E_LOAD']);
  });
});

describe('an actor that hangs', () => {
  const start = ownProbes();

  it('costs only itself if it awaits, and its thread if it blocks', async () => {
    const actors = await start({ hangMs: 400 });
    const ref = actors.get('awaits');
    await actors
      .get('other')
      .steps(['add', 'a'], ['plan', 'starts', 'onStart', 'hang'], ['plan', 'ends', 'onEnd', 'hang']);
    await actors.get('timer').arm('hang', 0);
    const hung = [
      ref.steps(['remember'], ['arm', 'ring', 0], ['pass', 'late'], ['say', 'too late']),
      actors.get('starts').list(),
      actors.get('ends').finish(),
    ];
    const behind = ref.list();
    await Promise.all(hung.map((call) => expectCut(call, 'WORKER_HUNG', true)));
    expect(await behind).to.eql([]);
    expect((await actors.errors('timer', 1))[0].code).to.equal('ERR_HTIMER_WORKER_HUNG');
    await actors.get('other').open('late');
    expect(await actors.get('other').useRemembered('awaits')).to.eql([true]);
    expect(await actors.get('other').list()).to.eql(['a']);
    expect(await actors.notes('awaits', 4)).to.eql(['start', 'waiting', 'start', ['ring', 0]]);
    expect(actors.errorsOf('awaits')).to.eql([]);
    expect(actors.stats()).to.eql({ actors: 2, pendingCalls: 0, restarts: 0 });

    const calls = [actors.get('other').block(), actors.get('other').list()];
    await expectCut(calls[0], 'WORKER_HUNG', true);
    expect(await calls[1]).to.eql([]);
    await eventually(() => actors.restarts.length > 0);
    expect(actors.restarts.map(({ code }) => code)).to.eql(['ERR_HTIMER_WORKER_HUNG']);
  });
});
