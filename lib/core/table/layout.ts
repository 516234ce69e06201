// Where everything lies in the two buffers in which a worker keeps its timers. Only that worker's managers touch
// them, one after another, so every access is plain. table.ts has the protocol.
//
//   the table:   header | the id that is reserved for each record of the incoming rings | the fields of each slot
//   the cells:   pieces of one size, in chains, for strings, bytes, and entries that have no slot

// The header, in Int32 words.
/** The lineage that the rest belongs to. */
export const LINEAGE = 0;
/** The slots below this one, and the cells up to this one, may be in use. */
export const SLOTS_END = 1;
export const LAST_CELL = 2;
export const HEADER_BYTES = 16;

// A slot's fields: four Int32 words, and three Float64 values.
export const HEAD = 0;
export const COMMAND = 1;
export const SENDER_LINEAGE = 2;
export const FIRST_CELL = 3;
export const TIME_MS = 2;
export const NUMBER_DATA = 3;
export const PERIOD_MS = 4;
export const SLOT_WORDS = 10;
export const SLOT_VALUES = 5;

// A head:   the generation of the timer's id (22) | whether its notice is owed (1) | state (3)
export const PENDING = 1;
export const RUNNING = 2;
export const HAS_EXPIRED = 3;
export const WAS_CANCELED = 4;
export const STATE_MASK = 7;
export const OWES_NOTICE = 8;
export const GENERATION_SHIFT = 4;

/** A slot's command is that of its add, with the sender's worker id above it. */
export const SENDER_SHIFT = 22;
export const COMMAND_MASK = (1 << SENDER_SHIFT) - 1;

// A cell, in Int32 words. The first cell of a chain also has a time, as its second Float64 value. Cell 0 is never used.
/** In the first cell of an entry: the key of its set. In any other cell it is 0. */
export const SET_KEY = 0;
export const NEXT_CELL = 1;
export const CELL_TIME_MS = 1;
/** In the first cell of an entry: a number that its owner may change. In that of a timer's data: its kind. */
export const NOTE = 4;
export const FIRST_CONTENT = 5;
export const LATER_CONTENT = 2;
export const CELL_WORDS = 16;
export const CELL_VALUES = 8;
export const NO_CELL = 0;
