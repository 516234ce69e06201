import type { Contender } from '../contender.js';

/** The least that a call can cost if it must look for messages. */
export default {
  name: 'one Atomics.load',
  emptyCall() {
    const words = new Int32Array(new SharedArrayBuffer(4));
    return () => Atomics.load(words, 0);
  },
} satisfies Contender;
