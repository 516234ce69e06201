import { expect } from 'chai';
import { eventually, failureOf, range, stall } from '../support/helpers.js';
import { heldBytes } from './held-bytes.js';
import { catchWarnings, expectCut, FRAGILE, failLoads, ownProbes } from './probes.js';

const FLOOD = new URL('./classes/flood.js', import.meta.url);
const MIB = 2 ** 20;
/** With all that goes with it, a message of this length weighs a little less than a mebibyte. */
const LONG = MIB - 1024;
const LOAD = new Uint8Array(LONG);

describe('the bounds of actors', () => {
  const startProbes = ownProbes();
  const warnings = catchWarnings();

  /** `numbers` has those of the poured messages, whose loads are not kept. The listener blocks for `pace.ms`. */
  async function start(options) {
    const actors = await startProbes(options, FLOOD);
    const [numbers, pace] = [[], { ms: 0 }];
    actors.removeAllListeners('message').on('message', ({ number }) => {
      if (number !== undefined) numbers.push(number);
      if (pace.ms > 0) stall(pace.ms);
    });
    return Object.assign(actors, { numbers, pace });
  }

  function nextDropCount() {
    return new Promise((resolve) => {
      process.on('warning', ({ code, message }) => {
        if (code === 'HTIMER_MESSAGES_DROPPED') resolve(Number.parseInt(message, 10));
      });
    });
  }

  /** Makes calls of a mebibyte, eight at a time, and has each batch time out or aborts it. */
  async function abandon(actors, key, batches) {
    for (const batch of range(batches)) {
      const controller = new AbortController();
      const isAborted = batch % 2 === 0;
      const ref = actors.get(key, isAborted ? { signal: controller.signal } : { timeoutMs: 5 });
      const calls = range(8).map(() => ref.add(LOAD));
      controller.abort();
      await Promise.all(
        calls.map((call) => expectCut(call, isAborted ? 'AbortError' : 'TimeoutError', false)),
      );
    }
  }

  describe('for calls', () => {
    it('hold a waiting call once, however many replacements fail, and none that was abandoned', async () => {
      const failures = failLoads(0);
      const actors = await startProbes({}, FRAGILE);
      const before = heldBytes();
      Atomics.store(failures, 0, 1000);
      await failureOf(actors.get('key').exit());
      const calls = range(24).map(() => actors.get('key').add(LOAD));
      await abandon(actors, 'key', 4);
      await eventually(() => Atomics.load(failures, 0) <= 1000 - 2);
      expect((heldBytes() - before) / MIB).to.be.within(20, 32);
      Atomics.store(failures, 0, 0);
      expect(await Promise.all(calls)).to.eql(range(24).map((i) => i + 1));
    });

    it('free those that were abandoned behind a key that is stuck, and keep the others', async () => {
      const actors = await start();
      const [stuck, other] = [actors.get('stuck'), actors.get('other')];
      const before = await other.heldBytes();
      const calls = [stuck.pass('gate'), stuck.add(LOAD)];
      await abandon(actors, 'stuck', 4);
      calls.push(stuck.add(LOAD));
      await other.sleep(1);
      expect(((await other.heldBytes()) - before) / MIB).to.be.within(1, 8);
      await other.open('gate');
      expect(await Promise.all(calls)).to.eql([1, 2, 3]);
    });

    it('free those that were abandoned while their thread is blocked', async () => {
      const actors = await start();
      const ref = actors.get('key');
      const held = ref.steps(['mark'], ['hold']);
      actors.awaitMark();
      const before = heldBytes();
      await abandon(actors, 'key', 6);
      expect((heldBytes() - before) / MIB).to.be.below(8);
      const next = ref.add(LOAD);
      actors.release();
      expect(await Promise.all([held, next])).to.eql([undefined, 1]);
    });

    it('count a long one as several of maxPendingCalls, and leave room for other keys', async () => {
      const actors = await start({ maxPendingCalls: 4096 });
      const ref = actors.get('stuck');
      // A 4,096th of a gibibyte is a quarter of each of these, and the key's share is 2,048.
      const calls = [ref.pass('gate'), ...range(8).map(() => ref.add(LOAD))];
      calls.push(...range(2048 - 1 - 8 * 4).map(() => ref.add(0)));
      const { message } = await expectCut(ref.add(0), 'FULL', false);
      expect(message).to.include('maxPendingCalls (4096)');
      await actors.get('other').open('gate');
      await Promise.all(calls);
    });

    it('count one as pending while its reply waits behind messages', async () => {
      const actors = await start({ maxPendingCalls: 8 });
      const ref = actors.get('key');
      const calls = [ref.pour(10, 0), ref.list(), ref.list(), ref.list()];
      const seen = new Promise((resolve) => {
        actors.once('message', () => resolve([actors.stats().pendingCalls, ref.list()]));
      });
      calls.push(actors.get('other').mark());
      actors.awaitMark();
      const [pendingCalls, extra] = await seen;
      await expectCut(extra, 'FULL', false);
      expect(pendingCalls).to.be.at.least(4);
      await Promise.all(calls);
      expect(actors.stats().pendingCalls).to.equal(0);
    });
  });

  describe('for messages', () => {
    it('hold back only the loud key while 32 MiB wait, until its messages are taken', async () => {
      const actors = await start();
      const calls = range(80).map(() => actors.get('loud').pour(1, LONG));
      const poured = actors.get('quiet').markPoured('loud', 0);
      actors.awaitMark();
      actors.pace.ms = 1;
      expect(await poured, 'messages sent to a stuck caller').to.equal(33);
      await Promise.all(calls);
      expect(actors.numbers).to.eql(range(80));
    });

    it('hold back the timers of that key too', async () => {
      const actors = await start();
      const loud = actors.get('loud');
      const call = loud.steps(['pour', 33, LONG], ['arm', 'pour', 0, 1, 0]);
      const poured = actors.get('quiet').markPoured('loud', 20);
      actors.awaitMark();
      expect(await poured, 'messages sent to a stuck caller').to.equal(33);
      await call;
      await eventually(() => actors.numbers.length === 34);
    });

    it('keep a long call of a key that is held back, when later ones are aborted', async () => {
      const actors = await start({ timeoutMs: 15_000 });
      const controller = new AbortController();
      const calls = [actors.get('loud').pour(33, LONG), actors.get('loud').add(LOAD)];
      const aborted = range(2).map(() => actors.get('loud', { signal: controller.signal }).add(LOAD));
      controller.abort();
      calls.push(actors.get('quiet').steps(['sleep', 20], ['mark']));
      actors.awaitMark();
      await Promise.all(aborted.map((call) => expectCut(call, 'AbortError', false)));
      expect(await Promise.all(calls)).to.eql([undefined, 1, undefined]);
    });

    it('make emit throw past 256 MiB, until the messages are taken', async () => {
      const actors = await start();
      const ref = actors.get('key');
      const refused = ref.pourAndMark(300, LONG);
      actors.awaitMark();
      expect(await refused).to.equal('ERR_HTIMER_FULL');
      expect(actors.numbers).to.eql(range(257));
      expect(await ref.pour(1, LONG)).to.equal(undefined);
    });

    it("put a reply after its own key's messages, and ahead of another key's", async () => {
      const actors = await start();
      const heard = [];
      actors.on('message', (data, key) => key === 'quiet' && heard.push(data));
      const loud = actors.get('loud').pour(5000, 0);
      const quiet = actors.get('quiet').say('a', 'b');
      const marked = actors.get('other').mark();
      actors.awaitMark();
      actors.pace.ms = 0.2;
      await Promise.all([quiet, marked]);
      actors.pace.ms = 0;
      expect(heard).to.eql(['a', 'b']);
      expect(actors.numbers.length, 'loud messages before the quiet reply').to.be.below(4000);
      await loud;
      expect(actors.numbers).to.have.length(5000);
    });

    it('let close keep to its time with a slow listener, and count what it drops', async () => {
      const actors = await start();
      const dropped = nextDropCount();
      const call = actors.get('key').pourAndMark(3000, 0);
      actors.awaitMark();
      actors.pace.ms = 2;
      await Promise.all([actors.close({ timeoutMs: 50 }), call.catch(() => {})]);
      expect(actors.numbers.length, 'messages taken').to.be.below(1000);
      // That of `onEnd` is one more, unless the time ran out before the thread had got to it.
      expect((await dropped) + actors.numbers.length).to.be.within(3000, 3001);
    });

    it('let close finish the calls of a key that is held back', async () => {
      const actors = await start();
      const calls = range(40).map(() => actors.get('loud').pour(1, LONG));
      calls.push(actors.get('quiet').mark());
      actors.awaitMark();
      await Promise.all([actors.close(), ...calls]);
      expect(actors.numbers).to.eql(range(40));
      expect(warnings).to.eql([]);
    });

    it('let those of a dead thread arrive, and close end, while no replacement can load', async () => {
      const failures = failLoads(0);
      const actors = await startProbes({}, FRAGILE);
      Atomics.store(failures, 0, 2 ** 30);
      const deadly = actors.get('key').steps(['say', LOAD], ['mark'], ['exit']);
      actors.awaitMark();
      const abandoned = actors.get('key', { timeoutMs: 0 }).add(0);
      await Promise.all([
        expectCut(deadly, 'WORKER_GONE', true),
        expectCut(abandoned, 'TimeoutError', false),
      ]);
      await actors.close({ timeoutMs: 50 });
      expect(actors.notesOf('key')).to.have.length(2);
    });

    it('let a death be told ahead of a backlog, which still arrives', async () => {
      const actors = await start();
      const poured = actors.get('loud').pour(5000, 0);
      actors.pace.ms = 1;
      await expectCut(actors.get('other').exit(), 'WORKER_GONE', true);
      actors.pace.ms = 0;
      expect(actors.numbers.length, 'messages before the death was told').to.be.below(4000);
      await poured;
      expect(actors.numbers).to.eql(range(5000));
    });

    it('count those that die with their thread, and hold back no key for them', async () => {
      const actors = await start();
      const dropped = nextDropCount();
      const ref = actors.get('key');
      const deadly = ref.steps(['pour', 60, LONG], ['mark'], ['exit']);
      actors.awaitMark();
      await expectCut(deadly, 'WORKER_GONE', true);
      await ref.list();
      expect((await dropped) + actors.numbers.length).to.equal(60);
      await Promise.all([ref.pour(1, LONG), ref.list()]);
    });
  });

  it('end idle instances when the room for timers is full', async () => {
    const actors = await start({ idleMs: 20, maxDataBytes: 17 * MIB });
    let key = 0;
    for (let bytes = 16 * MIB; bytes >= 1; bytes >>= 2) {
      let error;
      while (error === undefined)
        error = await actors
          .get(key++)
          .keep(bytes)
          .catch((thrown) => thrown);
      expect(error).to.include({ code: 'ERR_HTIMER_FULL' });
    }
    await actors.get('late').list();
    await eventually(() => actors.stats().actors === 0);
    expect(actors.errorsOf('late')).to.eql([]);
  });

  it('let every reply win that has reached a caller who has stalled', async () => {
    const actors = await start();
    const calls = range(3000).map((key) => actors.get(key, { timeoutMs: 50 }).bytes(1));
    const late = actors.get('late', { timeoutMs: 50 }).steps(['mark'], ['pass', 'gate']);
    actors.awaitMark();
    stall(60);
    const [outcomes] = await Promise.all([Promise.allSettled(calls), expectCut(late, 'TimeoutError', true)]);
    expect(outcomes.filter(({ value }) => value?.length === 1)).to.have.length(3000);
    await actors.get('other').open('gate');
  });

  it('time out a call whose reply is stuck on a thread that is blocked', async () => {
    const actors = await start();
    const calls = range(48).map((key) => actors.get(key, { timeoutMs: 1000 }).bytes(LONG));
    const held = actors.get('holder').steps(['mark'], ['hold']);
    actors.awaitMark();
    const outcomes = await Promise.all(
      calls.map((call) =>
        call.then(
          () => 'replied',
          ({ name }) => name,
        ),
      ),
    );
    // The thread may fill its pipe once more before it blocks.
    expect([...new Set(outcomes.slice(0, 16)), ...new Set(outcomes.slice(33))]).to.eql([
      'replied',
      'TimeoutError',
    ]);
    actors.release();
    await held;
  });
});
