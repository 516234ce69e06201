import { join } from 'node:path';
import { expect } from 'chai';
import { root } from '../support/programs.js';
import { FAULTS } from './faults.js';
import { edited } from './instrument.js';

describe('the planted faults', () => {
  it('all still fit the files that they change', () => {
    const misfits = Object.values(FAULTS).flatMap(({ file, edits }) => {
      try {
        edited(join(root, 'lib', file), edits);
        return [];
      } catch ({ message }) {
        return message;
      }
    });
    expect(misfits).to.eql([]);
  });
});
