import { expect } from 'chai';
import fc from 'fast-check';
import { fitsUtf8, readText, writeText } from '#lib/util/base/text.js';
import { seeded } from '../support/helpers.js';

const unit = fc.constantFrom('a', '\0', 'é', '€', '😀', '\ufeff', '\ud800', '\udfff');
const texts = fc.string({ unit, maxLength: 300, size: 'max' });

describe('text in shared memory', () => {
  it('comes back unchanged at any length, and touches nothing around it', () => {
    const words = new Int32Array(new SharedArrayBuffer(2000), 8);
    const property = fc.property(texts, fc.integer({ min: 1, max: 9 }), (text, start) => {
      writeText(words.fill(7), start, text);
      expect([
        readText(words, start, text.length),
        words[start - 1],
        words[start + Math.ceil(text.length / 2)],
      ]).to.eql([text, 7, 7]);
    });
    fc.assert(property, seeded(200));
  });

  it('is measured as UTF-8', () => {
    const property = fc.property(texts, (text) => {
      const { length } = new TextEncoder().encode(text);
      expect([fitsUtf8(text, length), fitsUtf8(text, length - 1)]).to.eql([true, false]);
    });
    fc.assert(property, seeded(200));
  });
});
