/** The place of the lowest bit that is set, counted from 0. */
export const lowestBit = (bits: number): number => 31 - Math.clz32(bits & -bits);

/** FNV-1a over the code units. It is the same on every thread and in every run. */
export function hashOfText(text: string): number {
  let hash = 0x811c_9dc5 | 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x0100_0193);
  return hash;
}
