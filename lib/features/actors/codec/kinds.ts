// Tells what kind of object a value is, without reading its properties.

import { types } from 'node:util';
import { ErrorParts } from './errors.js';
import * as tag from './tags.js';

/** Classes whose contents are not in their properties, by `Symbol.toStringTag`. */
const OPAQUE =
  /^(Promise|Weak(Map|Set|Ref)|FinalizationRegistry|(Async)?Generator|.* Iterator|Blob|File|KeyObject|CryptoKey|(Readable|Writable|Transform)Stream|(Intl|WebAssembly)\..*)$/;

/** Returns its tag, which is ARRAY for any array. Throws if it cannot be copied. */
export function kindOf(value: object): number {
  if (types.isProxy(value)) throw cannotCopyError(value);
  if (Array.isArray(value)) return tag.ARRAY;
  // An `arguments` object cannot be cloned. Its iterator is the quickest way to tell it from a plain one.
  if (Object.getPrototypeOf(value) === Object.prototype && !(Symbol.iterator in value)) return tag.OBJECT;
  return kindOfOther(value);
}

function kindOfOther(value: object): number {
  if (types.isArrayBuffer(ArrayBuffer.isView(value) ? value.buffer : value)) return tag.LEAF;
  if (ArrayBuffer.isView(value)) throw cannotCopyError(value.buffer);
  if (types.isDate(value)) return tag.DATE;
  if (types.isMap(value)) return tag.MAP;
  if (types.isSet(value)) return tag.SET;
  if (value instanceof ErrorParts || types.isNativeError(value) || value instanceof DOMException)
    return tag.ERROR;
  if (types.isRegExp(value) || (types.isBoxedPrimitive(value) && !types.isSymbolObject(value)))
    return tag.LEAF;
  if (isOrdinary(value)) return tag.OBJECT;
  throw cannotCopyError(value);
}

/** Whether its properties are all there is to copy, as with an instance of a user's class. */
function isOrdinary(value: object): boolean {
  const isExotic =
    types.isArgumentsObject(value) ||
    types.isModuleNamespaceObject(value) ||
    types.isSharedArrayBuffer(value) ||
    types.isSymbolObject(value);
  if (isExotic) return false;
  if (Object.keys(value).length > 0) return !OPAQUE.test(classOf(value));
  // Only the runtime knows all of its own classes. It can be asked here, where there is no property to read twice.
  try {
    return Object.getPrototypeOf(Object.getPrototypeOf(structuredClone(value))) === null;
  } catch {
    return false;
  }
}

/**
 * Counts an array's items until there are more than `most`. It steps over holes in ever longer strides, so it may count too
 * few. To list the items of a long array takes more memory than the array does, and this takes none.
 */
export function countItems(array: unknown[], most: number): number {
  let count = 0;
  for (let i = 0, stride = 1; i < array.length && count <= most; i += stride) {
    stride = i in array ? 1 : stride + 1;
    if (stride === 1) count++;
  }
  return count;
}

const classOf = (value: unknown): string =>
  Object.prototype.toString.call(value).slice('[object '.length, -1);

/** A few words for a value, without its contents. It never throws. */
export function describe(value: unknown): string {
  try {
    if (types.isProxy(value)) return '[Proxy]';
    if (typeof value === 'symbol') return String(value);
    if (typeof value === 'function')
      return value.name ? `[Function: ${value.name}]` : '[Function (anonymous)]';
    const name = classOf(value);
    return `[${name === 'Object' ? (value as object).constructor.name : name}]`;
  } catch {
    return '[Object]';
  }
}

export function cannotCopyError(value: unknown): Error {
  const advice =
    typeof value === 'object' ? 'Send its contents, or pass it in the option data' : 'Send only data';
  return new DOMException(`${describe(value)} could not be cloned for an actor. ${advice}`, 'DataCloneError');
}
