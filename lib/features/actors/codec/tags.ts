// A value is one of these bytes, and then its contents. A length or an integer takes seven bits to a byte.

export const UNDEFINED = 0;
export const NULL = 1;
export const FALSE = 2;
export const TRUE = 3;
export const INTEGER = 4;
export const DOUBLE = 5;
export const NARROW_TEXT = 6;
export const WIDE_TEXT = 7;
export const ARRAY = 8;
export const OBJECT = 9;
export const DATE = 10;
/** The magnitude of a negative integer. */
export const NEGATIVE = 11;
/** An array with holes or named properties: its length, and then its keys and values. */
export const ODD_ARRAY = 12;
export const MAP = 13;
export const SET = 14;
/** The index of its class, and then the properties that it hides and those that it lists. */
export const ERROR = 15;
/** The next of the leaves that follow the whole value. After the first such tag, four bytes say where those begin. */
export const LEAF = 16;
/** An object that has come before, by the place of its tag in the whole value. */
export const REFERENCE = 17;

/** Added to the tag of an object to which a reference points, so that the decoder need remember no other. */
export const SHARED = 0x40;

/** Longer text is worth a call into the runtime. */
export const SHORT_TEXT = 24;
