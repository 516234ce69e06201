// Describes the arguments of public calls, and tries wrong values in the place of each.

import { expect } from 'chai';
import fc from 'fast-check';
import { TimerError } from 'htimer';
import { noop, seeded } from '../support/helpers.js';

export const isObject = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
export const isNumbers = (value) => ArrayBuffer.isView(value) && typeof value[0] !== 'bigint';

/** An argument: a good value, a word that its errors must have, and a test for the values that may be good. */
export const arg = (good, word, mayBeGood) => ({ good, word, mayBeGood });
export const integer = (good, word, min, max) =>
  arg(good, word, (n) => Number.isInteger(n) && n >= min && n <= max);
export const optional = (base) =>
  arg(base.good, base.word, (value) => value === undefined || base.mayBeGood(value));
export const finite = (word) => arg(1, word, Number.isFinite);
export const time = (word) => arg(1, word, (n) => Number.isFinite(n) && n < 2 ** 53);
export const positive = (word) => arg(1, word, (n) => Number.isFinite(n) && n > 0);
export const fn = (word) => arg(noop, word, (value) => typeof value === 'function');
export const only = (good, word) => arg(good, word, (value) => value === good);
export const anything = arg(0, '', () => true);
export const choice = (word) => optional(only('', word));
export const flag = (word) => optional(arg(true, word, (value) => typeof value === 'boolean'));
export const count = (word) =>
  optional(arg(1, word, (n) => n === Infinity || (Number.isSafeInteger(n) && n > 0)));
export const flowOrKey = (word) =>
  arg(1, word, (value) => typeof value === 'string' || (Number.isSafeInteger(value) && value >= 0));
export const options = optional(arg({}, 'options', isObject));
export const signal = choice('signal');
export const data = arg(
  0,
  'data',
  (value) => ['number', 'string'].includes(typeof value) || value instanceof Uint8Array,
);
export const timerOptions = {
  periodMs: optional(positive('periodMs')),
  missed: choice('missed'),
  ref: flag('ref'),
};

/** A row for each method in the table, which lists its arguments. */
export const on = (owner, table) =>
  Object.entries(table).map(([name, args]) => ({ name, args, call: (...values) => owner[name](...values) }));

/** A row for each option in the table, and one for an unknown option. `good` has the options that the call needs. */
export const withOptions = (name, call, good, table) => [
  ...Object.entries(table).map(([key, one]) => ({
    name,
    args: [one],
    call: (value) => call({ ...good, [key]: value }),
  })),
  { name, unknownOption: 'colour', call: () => call({ ...good, colour: 1 }) },
];

/** Marks rows whose calls give a promise, and so must reject and never throw. */
export const rejecting = (rows) => rows.map((row) => ({ ...row, mustReject: true }));

/** The names of the owners' own functions that have no row, though they need an argument. */
export const untriedOf = (owners, rows) =>
  owners
    .flatMap((owner) =>
      Object.getOwnPropertyNames(owner).map((name) => [
        name,
        Object.getOwnPropertyDescriptor(owner, name).value,
      ]),
    )
    .filter(([, value]) => typeof value === 'function' && value.length > 0)
    .map(([name, value]) => (name === 'constructor' ? value.name : name))
    .filter((name) => !rows.some((row) => row.name === name));

const awkward = fc.constantFrom(
  ...[
    Number.NaN,
    Infinity,
    -Infinity,
    -1,
    0.5,
    2,
    2 ** 24,
    2 ** 32,
    2 ** 53,
    1e308,
    '1',
    '',
    true,
    null,
    undefined,
  ],
  ...[
    1n,
    Symbol('x'),
    noop,
    [],
    [1],
    {},
    Object.create(null),
    new Number(1),
    { valueOf: () => 1 },
    'x'.repeat(50),
  ],
);
const value = fc.oneof(
  awkward,
  fc.anything({ withBigInt: true, withTypedArray: true, withNullPrototype: true }),
);

async function errorOf({ call, mustReject }, values) {
  const outcome = mustReject ? call(...values) : (async () => call(...values))();
  return outcome.then(noop, (error) => error);
}

/** Makes a test of each row. */
export function tryWrongValues(rows) {
  for (const row of rows) {
    if (row.unknownOption === undefined) tryArguments(row);
    else tryUnknownOption(row);
  }
}

function tryArguments(row) {
  const { name, args } = row;
  it(`for ${name}(${args.map(({ word }) => word)}) get an error that names the argument`, async () => {
    const property = fc.asyncProperty(fc.nat(args.length - 1), value, async (place, wrong) => {
      fc.pre(!args[place].mayBeGood(wrong));
      const error = await errorOf(row, args.map(({ good }) => good).with(place, wrong));
      expect(error?.constructor).to.be.oneOf([TypeError, RangeError, TimerError]);
      expect(error.message)
        .to.include(args[place].word)
        .and.to.match(/must be|cannot be used/);
    });
    await fc.assert(property, seeded(60 * args.length));
  });
}

function tryUnknownOption(row) {
  it(`for ${row.name} include an unknown option, which gets a TypeError that names it`, async () => {
    const error = await errorOf(row, []);
    expect(error).to.be.instanceOf(TypeError);
    expect(error.message).to.include(`'${row.unknownOption}' is not an option`);
  });
}
