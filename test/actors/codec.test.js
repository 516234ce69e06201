import { expect } from 'chai';
import fc from 'fast-check';
import { Decoder } from '../../build/lib/features/actors/codec/decoder.js';
import { Encoder } from '../../build/lib/features/actors/codec/encoder.js';
import { bytesOf } from '../../build/lib/features/actors/codec/memory.js';
import { putThrown } from '../../build/lib/features/actors/codec/thrown.js';
import { range, seeded } from '../support/helpers.js';
import { lists } from './recipes.js';
import { cloneOf, shapeOf } from './shape.js';

const MIB = 2 ** 20;
const LEAST_THROWN_BYTES = 8192;
const anyList = lists['all kinds together'];

function encode(value, maxBytes = MIB) {
  const encoder = new Encoder();
  encoder.value(value, 'it', maxBytes);
  return bytesOf(encoder.take());
}
const copy = (value) => new Decoder(encode(value)).value();

function rethrow(thrown, maxBytes = MIB) {
  const encoder = new Encoder();
  putThrown(encoder, thrown, maxBytes);
  expect(encoder.length, 'its size').to.be.at.most(Math.max(maxBytes, LEAST_THROWN_BYTES));
  return new Decoder(bytesOf(encoder.take())).value();
}

const errorWith = (fields) => Object.assign(new Error('failed'), fields);
const check = (runs, ...args) => fc.assert(fc.property(...args), seeded(runs));
const wrappers = [
  (inner) => [inner],
  (inner) => ({ inner }),
  (inner) => new Map([[inner, inner]]),
  (inner) => new Set([inner]),
  (inner) => Object.assign([], { 3: inner }),
];

describe("the actors' codec", () => {
  describe('a value', () => {
    it('is as structuredClone gives it, at any depth', () =>
      check(200, anyList, fc.nat(140), fc.nat(), (cook, depth, first) => {
        const inner = cook([]);
        const value = [range(depth).reduce((part, i) => wrappers[(first + i) % 5](part), inner), inner[0]];
        expect(shapeOf(copy(value))).to.equal(shapeOf(cloneOf(value)));
      }));

    it('may be a long chain of causes', () => {
      const chain = range(200).reduce((cause, i) => new TypeError(`${i}`, { cause }), 0);
      expect(shapeOf(copy(chain))).to.equal(shapeOf(structuredClone(chain)));
    });

    it('is read once, whatever stands beside it', () =>
      check(100, anyList, (cook) => {
        let reads = 0;
        const counted = (object) =>
          Object.defineProperty(object, 0, { get: () => ++reads, enumerable: true });
        const parts = [{}, [], new Array(3), Object.create(null), new (class {})()].map(counted);
        const [copied] = copy([parts, cook([]), parts]);
        expect(copied.map((part) => part[0])).to.eql([1, 2, 3, 4, 5]);
        rethrow(errorWith({ parts, beside: cook([]), again: parts, retry() {} }));
        expect(reads, 'reads').to.equal(10);
      }));

    it('keeps its other properties if a getter deletes one, and gets none that it inherits', () => {
      const value = Object.create({ inherited: 1 });
      Object.defineProperty(value, 'first', { get: () => delete value.second, enumerable: true });
      Object.assign(value, { second: 2, third: 3 });
      const [{ first, second, ...rest }, after] = copy([value, 'after']);
      expect([first, second, rest, after]).to.eql([true, undefined, { third: 3 }, 'after']);
    });

    it('fits a limit of its own size, and none below', () =>
      check(100, anyList, (cook) => {
        const value = cook([]);
        const { length } = encode(value);
        expect(encode(value, length)).to.have.length(length);
        expect(() => encode(value, length - 1)).to.throw(RangeError, /maxDataBytes/);
      }));

    it('takes a few bytes beside its contents, if it is plain', () => {
      const values = [7, 0.5, 'abc', '€', null, [1, 2], { a: 1 }, new Date(5), new Uint8Array(3)];
      expect(values.map((value) => encode(value).length)).to.eql([2, 9, 5, 4, 1, 6, 7, 3, 10]);
    });

    it('is read no further once it has passed the limit', () => {
      for (const item of ['x'.repeat(1000), 'short', 0.5]) {
        let reads = 0;
        const get = () => ++reads && item;
        const rows = range(1000).map(() => Object.defineProperty({}, 'a', { get, enumerable: true }));
        expect(() => encode(new Map([[1n, rows]]), 2000)).to.throw(RangeError, /at least \d+ bytes/);
        expect(reads, 'reads').to.be.within(1, 2000 / encode({ a: item }).length + 1);
      }
    });

    it('is refused before its items are listed, whatever holes it has', () => {
      const used = () => process.memoryUsage().heapUsed;
      const arrays = [new Array(4e6).fill(7, 1), new Array(4e6).fill(7, 2e6), new Array(4e6).fill(7)];
      for (let i = 0; i < 4e6; i += 2) delete arrays[2][i];
      const before = used();
      for (const array of arrays) expect(() => encode(array, 1000)).to.throw(RangeError, /maxDataBytes/);
      expect(used() - before).to.be.below(10 * MIB);
    });

    it('takes no memory for holes, for what is shared, or for what is refused', () => {
      const used = () => process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
      const holes = range(10).map(() => Object.assign([], { 29999999: 1 }));
      const graph = range(50).reduce((inner) => [inner, inner], []);
      const large = [new Array(4e6).fill(0), 'x'.repeat(1e8), new Uint8Array(1e8), new ArrayBuffer(1e8)];
      const before = used();
      const copies = [copy({ holes, graph }), rethrow({ holes, graph })];
      for (const value of large) expect(() => encode(value, 1000)).to.throw(RangeError);
      expect(used() - before).to.be.below(20 * MIB);
      for (const one of copies) expect(shapeOf(one)).to.equal(shapeOf({ holes, graph }));
    });

    it('has its keys defined, whatever the prototypes have', () => {
      const value = [{ trap: 1, ['__proto__']: { a: 1 } }, range(5001), Object.assign([], { trap: 2 })];
      const bytes = encode(value);
      let calls = 0;
      let copied;
      for (const key of ['trap', 5000])
        Object.defineProperty(Object.prototype, key, { set: () => calls++, configurable: true });
      try {
        copied = new Decoder(bytes).value();
      } finally {
        for (const key of ['trap', 5000]) delete Object.prototype[key];
      }
      expect(calls, 'calls of setters').to.equal(0);
      expect(shapeOf(copied)).to.equal(shapeOf(value));
    });

    it('keeps whether a view follows the length of its memory, and leaves that memory as it was', () => {
      for (const View of [Uint8Array, Uint16Array, DataView])
        for (const maxByteLength of [4, 8]) {
          const memory = new ArrayBuffer(4, { maxByteLength });
          new Uint8Array(memory).set([1, 2, 3, 4]);
          const whole = 4 / (View.BYTES_PER_ELEMENT ?? 1);
          const [follows, fixed] = copy([new View(memory), new View(memory, 0, whole)]);
          expect([...new Uint8Array(memory)]).to.eql([1, 2, 3, 4]);
          follows.buffer.resize(2);
          expect(follows.byteLength).to.equal(2);
          expect(() => copy(fixed)).to.throw(/too short for its view/);
        }
    });

    it('cannot hold detached memory, or an opaque object that has been given a field', () => {
      const view = new Uint8Array(4);
      structuredClone(view.buffer, { transfer: [view.buffer] });
      const opaque = [Promise.resolve(), new Blob([]), new WeakRef(view), [].values()];
      for (const value of [view, view.buffer, ...opaque.map((one) => Object.assign(one, { id: 1 }))])
        expect(() => copy(value)).to.throw(/could not be cloned/);
    });
  });

  describe('a thrown error', () => {
    it('has its fields as structuredClone gives them, but for the parts that cannot be copied', () => {
      const odd = fc.constantFrom(
        [function retry() {}, '[Function: retry]'],
        [Symbol('s'), 'Symbol(s)'],
        [new WeakMap(), '[WeakMap]'],
        [new Blob([]), '[Blob]'],
        [new Proxy({}, {}), '[Proxy]'],
      );
      check(200, anyList, odd, fc.nat(), (cook, [part, description], where) => {
        const made = [];
        const field = cook(made);
        const holders = [field, ...made.filter((one) => Object.getPrototypeOf(one) === Object.prototype)];
        const holder = holders[where % holders.length];
        holder.odd = part;
        const arrived = rethrow(errorWith({ field })).field;
        holder.odd = description;
        expect(shapeOf(arrived)).to.equal(shapeOf(cloneOf(field)));
      });
    });

    it('may refer to itself', () => {
      const batch = new AggregateError([], 'batch failed');
      for (const row of range(30)) batch.errors.push(errorWith({ row, batch }));
      batch.cause = batch;
      const arrived = rethrow(batch);
      expect(arrived).to.include({ name: 'AggregateError', message: 'batch failed', cause: arrived });
      expect(arrived.errors.map((one) => one.batch === arrived && one.row)).to.eql(range(30));
    });

    it('loses only the field whose getter throws', () => {
      const error = errorWith({ response: { status: 429 } });
      Object.defineProperty(error.response, 'body', { get: () => expect.fail(), enumerable: true });
      expect(rethrow(error).response).to.eql({ status: 429, body: '[Getter that threw]' });
    });

    it('loses only the part that is detached memory', () => {
      const memory = new ArrayBuffer(4);
      structuredClone(memory, { transfer: [memory] });
      const arrived = rethrow(errorWith({ status: 429, cause: memory }));
      expect(arrived).to.include({ message: 'failed', status: 429, cause: '[ArrayBuffer]' });
    });

    it('may be a DOMException', () => {
      const arrived = rethrow(Object.assign(new DOMException('too slow', 'TimeoutError'), { tries: 2 }));
      expect(arrived).to.be.instanceOf(DOMException);
      expect(arrived).to.include({ name: 'TimeoutError', message: 'too slow', code: 23, tries: 2 });
    });

    it('is whole under the least limit, if it is of a usual size', () => {
      const error = errorWith({ code: 'E_USUAL', cause: new Error('inner') });
      expect(rethrow(error, 16)).to.include({ message: 'failed', code: 'E_USUAL', stack: error.stack });
    });

    it('keeps its name, its code, the start of its message and its frames when it is shortened', () => {
      const bulk = fc.constantFrom(
        range(20_000),
        new Uint8Array(50_000),
        new Map(range(5000).map((i) => [`key ${i}`.repeat(20), { i }])),
        new Set(range(9000).map(() => [])),
        { ['k'.repeat(50_000)]: 1 },
        range(300).reduce((cause) => new DOMException('€'.repeat(200), { name: 'AbortError', cause }), 0),
        1n << 400_000n,
      );
      const limit = fc.oneof(fc.constant(16), fc.integer({ min: 16, max: 20_000 }));
      check(100, bulk, fc.constantFrom('x', '€'), fc.nat(30_000), limit, (large, unit, length, maxBytes) => {
        const message = `it began ${unit.repeat(length)}`;
        const more = 'y'.repeat(20_000);
        const error = Object.assign(new RangeError(message), { large, more, name: 'Big', code: 'E_BIG' });
        const arrived = rethrow(error, maxBytes);
        expect(arrived).to.be.instanceOf(RangeError).and.include({ name: 'Big', code: 'E_BIG' });
        expect(arrived.message.slice(0, 500)).to.equal(message.slice(0, 500));
        expect(
          arrived.stack.endsWith(`${error.stack.slice(-50)}\n    (shortened to fit maxDataBytes)`),
        ).to.equal(true);
      });
    });
  });
});
