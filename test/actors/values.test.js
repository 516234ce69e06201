import { once } from 'node:events';
import { expect } from 'chai';
import fc from 'fast-check';
import { startActors } from 'htimer/actors';
import { failureOf, range, seeded } from '../support/helpers.js';
import { lists, longLists, pooledLists } from './recipes.js';
import { cloneOf, shapeOf } from './shape.js';

describe('the values that actors send and get', () => {
  let actors;
  let mirror;
  before(async () => {
    actors = await startActors(new URL('./classes/mirror.js', import.meta.url), { threads: 1 });
    mirror = actors.get('mirror');
  });
  after(() => actors.close());

  async function told(method, args) {
    const message = once(actors, 'message', { signal: AbortSignal.timeout(10_000) });
    const [[data]] = await Promise.all([message, mirror[method](...args)]);
    return data;
  }

  async function expectClones(args) {
    const expected = shapeOf(cloneOf(args));
    const [described, result, message] = await Promise.all([
      mirror.describe(...args),
      mirror.echo(args[0]),
      told('tell', args),
    ]);
    expect(described, 'arguments').to.equal(expected);
    expect(shapeOf(result), 'result').to.equal(shapeOf(cloneOf(args[0])));
    expect(shapeOf(message), 'message').to.equal(expected);
    expect(shapeOf(await told('tellLater', args)), "a timer's arguments").to.equal(expected);
  }

  const check = (recipes, runs) =>
    fc.assert(
      fc.asyncProperty(recipes, (cook) => expectClones(cook([]))),
      seeded(runs),
    );

  for (const [kind, recipes] of Object.entries(lists))
    it(`are as structuredClone gives them: ${kind}`, () => check(recipes, 40));

  it('may be longer than 16 KiB', () => check(longLists, 12));

  it("have the bytes of a Buffer from Node's pool", () => check(pooledLists, 20));

  it('are whole at each length around the end of a buffer', async () => {
    const lengths = [128, 256, 4096, 16_384, 32_768].flatMap((end) => range(32).map((i) => end + 2 - i));
    const values = lengths.map((length) => ['x'.repeat(length), 0.1]);
    expect(await Promise.all(values.map((value) => mirror.echo(value)))).to.eql(values);
  });

  it('may be deep, or have one object twice among many', async () => {
    for (const depth of [62, 63, 64, 65, 200])
      await expectClones([range(depth).reduce((inner) => [inner], 0)]);
    const many = range(40).map((i) => ({ i }));
    for (const i of [0, 13, 14, 15, 16, 39]) await expectClones([[...many, many[i]]]);
  });

  it('may be nested 1,000 deep, and no deeper', async () => {
    let depth = 1;
    for (let value = await told('tellNested', [999]); value.length > 0; depth++) [value] = value;
    expect(depth).to.equal(1000);
    for (const deeper of [1000, 100_000])
      expect(await failureOf(mirror.tellNested(deeper))).to.be.instanceOf(RangeError);
  });

  it('keep many names apart', () =>
    expectClones([Object.fromEntries(range(1000).map((i) => [`name${i}`, i]))]));

  it('keep a hole that an extra property makes up for', () =>
    expectClones([Object.assign(new Array(2), { 0: 1, extra: 2 })]));

  it("have only a Buffer's own bytes, whatever stands beside it", async () => {
    const file = Buffer.alloc(2 * 2 ** 20, 1);
    for (const body of [file.subarray(0, 4), file.subarray(4, 4), Buffer.from('four')])
      for (const beside of [0, 1n, new Map(), file.subarray(1, 3)]) {
        const echo = await mirror.echo({ body, beside });
        expect(new Uint8Array(echo.body.buffer)).to.eql(new Uint8Array(body));
      }
  });

  it('may hold a DOMException', async () => {
    const cause = new DOMException('too slow', 'TimeoutError');
    const echo = await mirror.echo(new Error('gave up', { cause }));
    expect(echo.cause).to.be.instanceOf(DOMException);
    expect(echo.cause).to.include({
      name: 'TimeoutError',
      message: 'too slow',
      code: 23,
      stack: cause.stack,
    });
  });

  it('keep memory resizable', () => expectClones([new Uint8Array(new ArrayBuffer(4, { maxByteLength: 8 }))]));

  it('may come from a getter that makes a call', async () => {
    let inner;
    const outer = await mirror.echo({
      first: 'before',
      get second() {
        inner = mirror.echo('inner');
        return 'after';
      },
    });
    expect([outer, await inner]).to.eql([{ first: 'before', second: 'after' }, 'inner']);
  });

  const refused = {
    'a function': () => {},
    'a symbol': Symbol(),
    'a proxy': new Proxy({}, {}),
    'a WeakMap': new WeakMap(),
    'a promise': Promise.resolve(),
    'an arguments object': (function () {
      // biome-ignore lint/complexity/noArguments: it is the value under test
      return arguments;
    })(),
    'a Blob': new Blob(['a']),
    'shared memory': new SharedArrayBuffer(4),
    'a view of shared memory': new Uint8Array(new SharedArrayBuffer(4)),
  };
  for (const [kind, value] of Object.entries(refused)) {
    it(`cannot hold ${kind}, at any depth`, async () => {
      const holders = [
        { a: [value] },
        new Map([[value, 1]]),
        new Set([value]),
        new Error('', { cause: value }),
      ];
      for (const sent of [value, ...holders])
        expect(await failureOf(mirror.echo(sent))).to.have.property('name', 'DataCloneError');
      expect(await mirror.echo(1)).to.equal(1);
    });
  }
});
