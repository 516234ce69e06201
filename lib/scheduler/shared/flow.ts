// What may be a flow, and its hash. The hash is the same on every thread, and its high bits are the good ones.

import { outOfRange, wrongType } from '../../util/base/check.js';
import { fitsUtf8 } from '../../util/base/text.js';
import { hashOfText } from '../../util/containers/bits.js';
import type { Flow } from './types.js';

export const MAX_FLOW_BYTES = 256;
const WANTED = `a safe integer from 0 up, or a string of up to ${MAX_FLOW_BYTES} bytes`;
/** 2^32 over the golden ratio. Its multiples spread a run of integers out evenly. */
const GOLDEN = 0x9e37_79b1 | 0;

/** Checks a flow, and returns its hash. `name` is what an error calls the flow. */
export function hashOfFlow(flow: Flow, name?: string): number {
  return typeof flow === 'number' && (flow & 0x7fff_ffff) === flow
    ? Math.imul(flow, GOLDEN)
    : hashOfOther(flow, name);
}

function hashOfOther(flow: Flow, name = 'flow'): number {
  if (typeof flow === 'string') {
    if (!fitsUtf8(flow, MAX_FLOW_BYTES)) throw outOfRange(name, flow, WANTED);
    const hash = hashOfText(flow);
    return Math.imul(hash ^ (hash >>> 15), GOLDEN);
  }
  if (typeof flow !== 'number') throw wrongType(name, flow, WANTED);
  if (!(Number.isSafeInteger(flow) && flow >= 0)) throw outOfRange(name, flow, WANTED);
  return Math.imul(flow ^ Math.imul(flow / 2 ** 32, 0x85eb_ca6b), GOLDEN);
}

/** The worker that keeps a flow's order in a queue. */
export const homeOf = (workers: readonly number[], hash: number): number =>
  workers[((hash >>> 16) * workers.length) >>> 16];
