// The rule by which room is shared, so that whoever is stuck leaves some for the others.

/**
 * Somebody gets more only while it holds less than is free. What it gets also comes out of what is free, and so closes
 * the gap twice as fast.
 */
export const roomFor = (held: number, free: number): number => (free - held) / 2;
