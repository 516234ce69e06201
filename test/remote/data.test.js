import { expect } from 'chai';
import fc from 'fast-check';
import { range, seeded, settle, team } from '../support/helpers.js';

describe('data', () => {
  it('arrives exactly as sent, or is a RangeError if it is over the limit', () => {
    const unit = fc.oneof(fc.integer({ min: 0xd7fe, max: 0xe001 }), fc.nat(0x900), fc.constant(0xfeff));
    const text = fc.array(unit, { maxLength: 12 }).map((units) => String.fromCharCode(...units));
    const data = fc.oneof(fc.double(), text, fc.uint8Array({ maxLength: 24, size: 'max' }));
    const property = fc.property(fc.array(data, { maxLength: 30 }), (all) => {
      const [a, b] = team(2, { ringSize: 4, maxDataBytes: 17 }).all();
      const fits = (data) => typeof data === 'number' || Buffer.byteLength(data) <= 17;
      for (const data of all) {
        const send = () => a.asyncAdd(1, 1, 'run', data);
        if (!fits(data)) expect(send).to.throw(RangeError, 'maxDataBytes');
        else while (send() === null) settle(b);
      }
      b.manageTime(1);
      expect(b.ran).to.eql(all.filter(fits));
    });
    fc.assert(property, seeded(300));
  });

  it('is copied at the call', () => {
    const [a, b] = team(2, { ringSize: 1 }).all();
    const bytes = Buffer.from('abcd').subarray(1, 3);
    a.asyncAdd(1, 1, 'run', bytes);
    bytes.fill(0);
    settle(b);
    a.asyncAdd(1, 1, 'run', bytes);
    b.manageTime(1);
    expect(b.ran).to.eql([Uint8Array.of(98, 99), Uint8Array.of(0, 0)]);
  });

  it('can be long, and then fills a ring of a large group sooner than numbers do', () => {
    const { join } = team(64, { maxDataBytes: 32_768 });
    const [a, b] = [0, 1].map(join);
    const texts = range(3).map((i) => String(i).repeat(32_768));
    const taken = [...texts, 7].map((data) => a.asyncAdd(1, 0, 'run', data) !== null);
    settle(b);
    a.asyncAdd(1, 0, 'run', texts[2]);
    settle(b);
    expect([taken, b.ran]).to.eql([
      [true, true, false, true],
      [texts[0], texts[1], 7, texts[2]],
    ]);
  });
});
