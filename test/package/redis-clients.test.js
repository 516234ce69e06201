import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import { Redis } from 'ioredis';
import { createClient, RESP_TYPES } from 'redis';
import { MAX_COMMAND_BYTES } from '../../build/examples/key-value/parser.js';
import { eventually, failureOf, noop, range } from '../support/helpers.js';
import { startExample } from '../support/key-value.js';
import { HOST } from '../support/sockets.js';

/** Each connects with its default options, and adds what the two spell differently. */
const LIBRARIES = {
  async ioredis(port) {
    const redis = new Redis({ host: HOST, port });
    await once(redis, 'ready');
    return {
      redis: redis.on('error', noop),
      bytes: (key) => redis.getBuffer(key),
      setEx: (key, value, seconds) => redis.set(key, value, 'EX', seconds),
      pexpire: (key, ms) => redis.pexpire(key, ms),
      pttl: (key) => redis.pttl(key),
      pipeline: async (commands) =>
        (await redis.pipeline(commands).exec()).map(([error, result]) => error ?? result),
      drop: () => redis.disconnect(),
    };
  },
  async 'node-redis'(port) {
    const redis = await createClient({ socket: { host: HOST, port } })
      .on('error', noop)
      .connect();
    return {
      redis,
      bytes: (key) => redis.withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer }).get(key),
      setEx: (key, value, seconds) => redis.set(key, value, { expiration: { type: 'EX', value: seconds } }),
      pexpire: (key, ms) => redis.pExpire(key, ms),
      pttl: (key) => redis.pTTL(key),
      pipeline: (commands) =>
        commands.reduce((all, words) => all.addCommand(words), redis.multi()).execAsPipeline(),
      drop: () => redis.isOpen && redis.destroy(),
    };
  },
};

/** Every byte, in a period that shares no factor with the length of a part. */
const patterned = (length, first = 0) =>
  Buffer.alloc(
    length,
    Uint8Array.from(range(257), (i) => first + i),
  );
const LARGE = patterned(3_000_000);
/** These are more than the kernel and a receiver's maxUnsentBytes hold together. */
const LARGE_GETS = 10;

describe('the key-value example, with stock clients', () => {
  const cleanups = [];
  let example;

  before(async () => (example = await startExample()));
  afterEach(() => {
    for (const cleanup of cleanups.splice(0)) cleanup();
  });
  after(() => example.stop());

  async function open(library, port = example.port) {
    const client = await LIBRARIES[library](port);
    cleanups.push(client.drop);
    return client;
  }

  /** A client behind a relay. `stalled` resolves when that stops reading, in mid-value, until `readOn` is called. */
  async function openSlow(library) {
    const slow = { gatherUntil: '' };
    const relay = createServer((near) => {
      const far = connect(example.port, HOST);
      cleanups.push(() => far.destroy());
      // Even a reset reaches the client as a plain end, so only the bytes can tell it what is whole.
      far.on('error', noop).on('close', () => near.end());
      let gathered = '';
      near.on('error', noop).on('data', (chunk) => {
        gathered += chunk.toString('latin1');
        if (!gathered.includes(slow.gatherUntil)) return;
        far.write(gathered, 'latin1');
        gathered = slow.gatherUntil = '';
      });
      far.on('data', (chunk) => {
        near.write(chunk);
        if (slow.readOn !== undefined || far.bytesRead < LARGE.length / 4) return;
        far.pause();
        slow.readOn = () => far.resume();
        relay.emit('stalled');
      });
    });
    cleanups.push(() => relay.close());
    await once(relay.listen(0, HOST), 'listening');
    return Object.assign(slow, await open(library, relay.address().port), {
      stalled: once(relay, 'stalled'),
    });
  }

  for (const library of Object.keys(LIBRARIES)) {
    describe(library, () => {
      it('connects, runs a pipeline of several batches, and quits', async () => {
        const { redis, pipeline } = await open(library);
        const keys = range(400).map((i) => `${library} ${i}`);
        const commands = keys.flatMap((key) => [
          ['get', key],
          ['set', key, `${key} é`],
          ['get', key],
        ]);
        expect(await pipeline([...commands, ['del', ...keys, 'missing'], ['ping']])).to.eql([
          ...keys.flatMap((key) => [null, 'OK', `${key} é`]),
          keys.length,
          'PONG',
        ]);
        expect(await redis.quit()).to.equal('OK');
      });

      it('keeps binary keys and values', async () => {
        const { redis, bytes } = await open(library);
        const key = patterned(128, 200);
        for (const value of [patterned(0), patterned(600), Buffer.from('\r\n$-1\r\n')]) {
          await redis.set(key, value);
          expect(await bytes(key)).to.eql(value);
        }
      });

      it('lets a key expire', async () => {
        const { redis, setEx, pexpire, pttl } = await open(library);
        await setEx('brief', 'here', 100);
        expect(await redis.ttl('brief')).to.be.within(70, 100);
        expect(await redis.expire('brief', 1000)).to.equal(1);
        expect(await pttl('brief')).to.be.within(970_000, 1_000_000);
        expect([await redis.get('brief'), await pexpire('brief', 20)]).to.eql(['here', 1]);
        await pause(30);
        expect([await redis.get('brief'), await pttl('brief')]).to.eql([null, -2]);
      });

      it('gives a slow reader each large value as it was at its GET, and runs only a batch ahead', async () => {
        const [slow, other] = [await openSlow(library), await open(library)];
        const next = Buffer.from('changed');
        await Promise.all([other.redis.set('large', LARGE), other.redis.del('far ahead')]);
        // The commands must arrive together, since a client that does not read is not read from.
        slow.gatherUntil = 'far ahead';
        const replies = Promise.all([
          ...range(LARGE_GETS).map(() => slow.bytes('large').then((value) => value.equals(LARGE))),
          slow.redis.set('large', next),
          slow.bytes('large').then((value) => value.equals(next)),
          ...range(300).map(() => slow.redis.ping()),
          slow.redis.set('far ahead', 'done'),
        ]);
        await slow.stalled;
        while (!(await other.bytes('large')).equals(next)) await pause(10);
        // Time for a server that did not wait for its reader to run on, or to overfill the socket.
        await pause(400);
        expect(await other.redis.get('far ahead')).to.equal(null);
        slow.readOn();
        expect(await replies).to.eql([
          ...Array(LARGE_GETS).fill(true),
          'OK',
          true,
          ...Array(300).fill('PONG'),
          'OK',
        ]);
      });

      it('is refused a value beyond the limit', async () => {
        const { redis } = await open(library);
        const error = await failureOf(redis.set('huge', Buffer.alloc(MAX_COMMAND_BYTES)));
        expect(error.message).to.equal('ERR Protocol error: the command is too long');
      });
    });
  }

  it('never mixes the parts of values that two clients set at once', async () => {
    const clients = [await open('ioredis'), await open('node-redis')];
    const values = [patterned(MAX_COMMAND_BYTES - 100), patterned(MAX_COMMAND_BYTES - 100, 1)];
    await Promise.all(clients.map(({ redis }, i) => redis.set('shared', values[i])));
    const found = await clients[0].bytes('shared');
    expect(values.some((value) => value.equals(found))).to.equal(true);
  });

  it('gives an error or a retry, and no wrong value, when a worker is killed in mid-reply', async () => {
    const [io, node] = [await openSlow('ioredis'), await openSlow('node-redis')];
    const keys = range(LARGE_GETS).map((i) => `doomed ${i}`);
    const values = keys.map((_, i) => patterned(LARGE.length / 2, i));
    await Promise.all(keys.map((key, i) => io.redis.set(key, values[i])));
    const judge = (i) => (value) => (value === null ? 'gone' : value.equals(values[i]) ? 'whole' : 'wrong');
    const getAll = ({ bytes }) => Promise.all(keys.map((key, i) => bytes(key).then(judge(i), () => 'error')));
    const rounds = [io, node].map(async (client) =>
      (await Promise.all([getAll(client), getAll(client)])).flat(),
    );
    await Promise.all([io.stalled, node.stalled]);

    example.child.kill('SIGUSR2');
    await eventually(() => example.errors.includes('worker 1 died'));
    io.readOn();
    node.readOn();
    const [retried, failed] = await Promise.all(rounds);
    // The dead worker's keys have gone with it, and both clients have connected again.
    const left = await getAll(io);
    expect([...new Set(left)]).to.have.members(['whole', 'gone']);
    expect(await getAll(node)).to.eql(left);
    expect([retried.slice(-keys.length), failed.at(-1)]).to.eql([left, 'error']);
    expect([...retried, ...failed]).not.to.include('wrong');
    expect(example.errors).not.to.include('failed');
    example.errors = '';
  });
});
