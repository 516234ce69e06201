// Says all that can be seen of a value. Deep equality would miss which objects, and which memory, are one.
import { types } from 'node:util';

/**
 * Gives a line for each object. With `isPooled` a Uint8Array is only its bytes, since what lies around a Buffer in
 * Node's pool changes from one moment to the next.
 */
export function shapeOf(root, isPooled = false) {
  const numbers = new Map();
  const hex = (...memory) => Buffer.from(...memory).toString('hex');

  function nameOf(value) {
    if (typeof value === 'string') return JSON.stringify(value);
    if (typeof value !== 'object' || value === null)
      return Object.is(value, -0) ? '-0' : `${typeof value} ${value}`;
    if (!numbers.has(value)) numbers.set(value, numbers.size);
    return `#${numbers.get(value)}`;
  }

  function partsOf(value) {
    if (isPooled && types.isUint8Array(value)) return [hex(value)];
    if (ArrayBuffer.isView(value)) return [value.buffer, value.byteOffset, value.byteLength];
    if (types.isArrayBuffer(value)) return [hex(value), value.resizable, value.maxByteLength];
    if (types.isMap(value)) return [...value].flat();
    if (types.isSet(value)) return [...value];
    if (types.isDate(value) || types.isBoxedPrimitive(value)) return [value.valueOf()];
    if (types.isRegExp(value)) return [value.source, value.flags, value.lastIndex];
    if (types.isNativeError(value)) return [value.message, value.stack, 'cause' in value, value.cause];
    return Reflect.ownKeys(value).flatMap((name) => [name, value[name]]);
  }

  const lines = [nameOf(root)];
  for (const [value, number] of numbers) {
    const kind = Object.getPrototypeOf(value)?.constructor.name;
    lines.push(`#${number} ${kind}: ${partsOf(value).map(nameOf).join(', ')}`);
  }
  return lines.join('\n');
}
