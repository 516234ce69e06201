// The server's queues, and what travels between them.
//
//   bytes ─▶ parse (by connection) ─▶ store (by key) ─▶ reply (by connection) ─▶ bytes
//
// The scheduler keeps the order from one flow to one flow. A connection's commands pass through the flows
// of many keys, so each carries its number, and the last stage puts the replies back in order.
//
// A forward is never refused, and a few bytes of GET can ask for megabytes. So two things wait for the reader:
// a session stops after each batch of commands, and the store holds a large value back until it is fetched.
import type { PinnedEvent } from 'htimer/events';

export const queuesOn = (workers: number[]) =>
  ({
    parse: { schedule: 'pinned', workers },
    resume: { schedule: 'pinned', workers },
    store: { schedule: 'pinned', workers, priority: 64 },
    reply: { schedule: 'pinned', workers: [0] },
    drain: { schedule: 'pinned', workers: [0] },
  }) as const;

export type Queues = ReturnType<typeof queuesOn>;
export type Event = PinnedEvent<keyof Queues>;

/** A longer text travels as several messages. */
export const PART_BYTES = 16_384;
/** The data of an event that says that its connection has been cut off. */
export const GONE = -1;

// To the store. The key is the event's flow.
/** `text` is the reply if there is no value. */
export const GET = 'g';
/** `amount` is the time to live, or 0. */
export const SET = 's';
/** `amount` is 1 for the last key of its command. */
export const DEL = 'd';
/** `amount` is the time to live, and `text` has the conditions. */
export const EXPIRE = 'e';
/** `amount` is the unit of the answer, in milliseconds. */
export const TTL = 't';
/** These ask for a value that is held back, or give it up. */
export const FETCH = 'f';
export const RELEASE = 'r';

// To the last stage.
export const TEXT = 'T';
/** The reply is held back. `text` is its key. */
export const HELD = 'H';
/** What one key adds to the reply of a DEL, in `amount`. The last key's is a TOTAL. */
export const COUNT = 'C';
export const TOTAL = 'S';
/** `text` is the last that the client gets. */
export const CLOSE = 'X';
/** The session waits to be resumed once all replies before this number have gone out. */
export const WAIT = 'W';

/** To either: `text` goes before that of the SET or TEXT with the same number. */
export const PART = '+';

export interface Message {
  kind: string;
  connection: number;
  /** The command's place among those of its connection. Each key of a DEL has its own. */
  number: number;
  amount: number;
  text: string;
}

export const encode = (kind: string, connection: number, number: number, amount = 0, text = ''): string =>
  `${kind}${connection} ${number} ${amount} ${text}`;

export const textOf = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');

export function decode(event: Pick<Event, 'data'>): Message {
  const data = typeof event.data === 'string' ? event.data : textOf(event.data as Uint8Array);
  const first = data.indexOf(' ');
  const second = data.indexOf(' ', first + 1);
  const third = data.indexOf(' ', second + 1);
  return {
    kind: data[0],
    connection: digitsIn(data, 1, first),
    number: digitsIn(data, first + 1, second),
    amount: digitsIn(data, second + 1, third),
    text: data.slice(third + 1),
  };
}

/** The whole number between two places of a text, or NaN if anything but digits is there. */
export function digitsIn(text: string, start: number, end: number): number {
  let value = start < end ? 0 : Number.NaN;
  for (let i = start; i < end; i++) {
    const digit = text.charCodeAt(i) - 48;
    if (digit < 0 || digit > 9) return Number.NaN;
    value = 10 * value + digit;
  }
  return value;
}

/** Forwards a message, after as many PARTs as its text needs. Those go as bytes, which are quicker to copy. */
export function post(event: Event, queue: keyof Queues, flow: number | string, message: Message): void {
  const { kind, connection, number, amount, text } = message;
  let start = 0;
  for (; text.length - start > PART_BYTES; start += PART_BYTES) {
    const part = encode(PART, connection, number, 0, text.slice(start, start + PART_BYTES));
    event.forward(queue, flow, Buffer.from(part, 'latin1'));
  }
  event.forward(queue, flow, encode(kind, connection, number, amount, text.slice(start)));
}

export const OK = '+OK\r\n';
export const bulk = (text: string): string => `$${text.length}\r\n${text}\r\n`;
export const integer = (value: number): string => `:${value}\r\n`;
