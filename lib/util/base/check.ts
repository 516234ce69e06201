// Argument checks. Each is small enough to inline; the messages are built out of line.

const MAX_QUOTED_LENGTH = 40;

/** Describes any value without calling its code. */
export function show(value: unknown): string {
  if (typeof value === 'string') {
    return value.length > MAX_QUOTED_LENGTH ? `'${value.slice(0, MAX_QUOTED_LENGTH)}…'` : `'${value}'`;
  }
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function wrongType(name: string, value: unknown, wanted: string): TypeError {
  return new TypeError(`${name} must be ${wanted}, but is ${show(value)}`);
}

export function outOfRange(name: string, value: unknown, wanted: string): RangeError {
  return new RangeError(`${name} must be ${wanted}, but is ${show(value)}`);
}

export function badNumber(name: string, value: unknown, wanted: string): Error {
  return (typeof value === 'number' ? outOfRange : wrongType)(name, value, wanted);
}

export function badChoice(name: string, value: unknown, choices: readonly string[]): Error {
  const wanted = `one of [${choices.map(show).join(', ')}]`;
  return (typeof value === 'string' ? outOfRange : wrongType)(name, value, wanted);
}

function badInteger(name: string, value: unknown, min: number, max: number): Error {
  return badNumber(name, value, `an integer from ${min} to ${max}`);
}

export function checkInteger(name: string, value: number, min: number, max: number): void {
  if (!(typeof value === 'number' && value >= min && value <= max && Math.floor(value) === value)) {
    throw badInteger(name, value, min, max);
  }
}

export function checkFinite(name: string, value: number): void {
  if (!Number.isFinite(value)) throw badNumber(name, value, 'a finite number');
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== 'function') throw wrongType(name, value, 'a function');
}

export function checkObject(name: string, value: unknown): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw wrongType(name, value, 'an object');
  }
}

export function checkBoolean(name: string, value: unknown): void {
  if (typeof value !== 'boolean') throw wrongType(name, value, 'true or false');
}

export function checkOptionNames(options: object, known: readonly string[]): void {
  checkObject('options', options);
  for (const name in options) {
    if (!known.includes(name) && Object.hasOwn(options, name))
      throw new TypeError(`${show(name)} is not an option here; the options are ${known.join(', ')}`);
  }
}

/** The options, of which those that have a default are no longer optional. */
export type Filled<Options, Defaults> = Options &
  Required<{
    [Name in keyof Options as undefined extends Defaults[Name & keyof Defaults]
      ? never
      : Name]: Options[Name];
  }>;

/**
 * Returns a copy of the options with their defaults filled in. `defaults` must name every option, with undefined for
 * one that has no default. Any other name throws, and so does a wrong type where the default is true or false.
 */
export function withDefaults<Options extends object, Defaults extends { [Name in keyof Options]?: unknown }>(
  options: Options,
  defaults: Defaults,
): Filled<Options, Defaults> {
  checkOptionNames(options, Object.keys(defaults));
  const entries = Object.entries(defaults).map(([name, byDefault]) => {
    const { [name]: value = byDefault } = options as Record<string, unknown>;
    if (typeof byDefault === 'boolean') checkBoolean(name, value);
    return [name, value];
  });
  return Object.fromEntries(entries);
}

/** Checks the option `ref`, and returns whether it asks to keep the thread alive. */
export function wantsRef({ ref = true }: { ref?: boolean }): boolean {
  checkBoolean('ref', ref);
  return ref;
}

/** Tests the value's tag and not instanceof, since test runners load modules into realms of their own. */
export function isTypedArray(value: unknown, kind?: string): boolean {
  const tag = ArrayBuffer.isView(value) ? (value as Uint8Array)[Symbol.toStringTag] : 'DataView';
  return kind === undefined ? tag !== 'DataView' : tag === kind;
}

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';

/** `minLength` is the length of the call's `data`. */
export function checkNumbers(name: string, values: ArrayLike<number>, minLength: number): void {
  if (!isTypedArray(values) || typeof values[0] === 'bigint') {
    throw wrongType(name, values, 'a typed array of numbers');
  }
  if (values.length < minLength) {
    throw outOfRange(`the length of ${name}`, values.length, `at least that of data (${minLength})`);
  }
}

/** `Date.now()` passed this in 2001, and no real clock of a group gets that far. */
export const FIRST_WALL_TIME_MS = 1e12;

/** A number within about ten years of `Date.now()` is taken for a wall time. */
export const isWallTime = (ms: number): boolean =>
  typeof ms === 'number' && ms >= FIRST_WALL_TIME_MS && Math.abs(ms - Date.now()) < 3e11;
