/** The place of the lowest bit that is set, counted from 0. */
export const lowestBit = (bits: number): number => 31 - Math.clz32(bits & -bits);
