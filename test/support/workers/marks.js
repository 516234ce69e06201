/** The words in which failing.js counts what it has done. */
export const MARKS = { lives: 0, briefs: 1, begun: 2, savedOpen: 3, savedClosed: 4 };
