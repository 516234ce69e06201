// The second stage, on a worker: each key is a flow, with its value as the state and its expiry as a timer.
import {
  bulk,
  COUNT,
  DEL,
  decode,
  type Event,
  EXPIRE,
  FETCH,
  GET,
  HELD,
  integer,
  type Message,
  OK,
  PART,
  PART_BYTES,
  post,
  RELEASE,
  SET,
  TEXT,
  TOTAL,
  TTL,
} from './messages.js';

/** A value on its way in or out is dropped after this long. A worker's death can leave one behind. */
const HOLD_MS = 3_600_000;
/** The reply with a value up to this long is one message. */
const SMALL_BYTES = PART_BYTES - 16;

class Entry {
  value: string | undefined = undefined;
  deadline = Infinity;
  /** Large values on their way, by ticket. One that goes out is the same string as the value was, and no copy. */
  held: Map<string, string> | undefined = undefined;
}

export function store(event: Event): void {
  const entry: Entry = event.state ?? new Entry();
  if (event.timer === 'expire') entry.value = undefined;
  else if (event.timer !== undefined) entry.held?.delete(event.timer);
  else perform(event, entry, decode(event));
  event.state = entry.value !== undefined || entry.held?.size ? entry : undefined;
}

function perform(event: Event, entry: Entry, message: Message): void {
  const { kind, amount, text } = message;
  const leftMs = entry.deadline === Infinity ? Infinity : entry.deadline - performance.now();
  // The expiry may be waiting behind this event.
  if (leftMs <= 0) put(event, entry, undefined, Infinity);
  const { value } = entry;

  if (kind === GET) {
    if (value === undefined) answer(event, message, TEXT, text);
    else if (value.length <= SMALL_BYTES) answer(event, message, TEXT, bulk(value));
    else {
      hold(event, entry, message, value);
      answer(event, message, HELD, event.flow as string);
    }
  } else if (kind === SET) {
    put(event, entry, (take(event, entry, message) ?? '') + text, amount || Infinity);
    answer(event, message, TEXT, OK);
  } else if (kind === DEL) {
    put(event, entry, undefined, Infinity);
    answer(event, message, amount === 1 ? TOTAL : COUNT, '', value === undefined ? 0 : 1);
  } else if (kind === EXPIRE) {
    const applies = value !== undefined && meets(text, amount, leftMs);
    if (applies) put(event, entry, amount > 0 ? value : undefined, amount || Infinity);
    answer(event, message, TEXT, integer(applies ? 1 : 0));
  } else if (kind === TTL) {
    const left = leftMs === Infinity ? -1 : Math.round(leftMs / amount);
    answer(event, message, TEXT, integer(value === undefined ? -2 : left));
  } else if (kind === PART) {
    hold(event, entry, message, (entry.held?.get(ticketOf(message)) ?? '') + text);
  } else if (kind === FETCH) {
    const held = take(event, entry, message);
    if (held === undefined) throw new Error('the value is no longer held');
    answer(event, message, TEXT, bulk(held));
  } else if (kind === RELEASE) {
    take(event, entry, message);
  }
}

function answer(event: Event, { connection, number }: Message, kind: string, text: string, amount = 0): void {
  post(event, 'reply', connection, { kind, connection, number, amount, text });
}

function put(event: Event, entry: Entry, value: string | undefined, ttlMs: number): void {
  if (ttlMs === Infinity) event.clearTimer('expire');
  else event.setTimer('expire', ttlMs);
  entry.value = value;
  entry.deadline = ttlMs === Infinity ? Infinity : performance.now() + ttlMs;
}

function meets(conditions: string, ttlMs: number, leftMs: number): boolean {
  if (conditions.includes(leftMs === Infinity ? 'XX' : 'NX')) return false;
  return !conditions.includes(ttlMs > leftMs ? 'LT' : 'GT');
}

const ticketOf = ({ connection, number }: Message): string => `${connection} ${number}`;

function hold(event: Event, entry: Entry, message: Message, text: string): void {
  entry.held ??= new Map();
  entry.held.set(ticketOf(message), text);
  event.setTimer(ticketOf(message), HOLD_MS);
}

function take(event: Event, { held }: Entry, message: Message): string | undefined {
  if (held === undefined) return undefined;
  const ticket = ticketOf(message);
  const text = held.get(ticket);
  held.delete(ticket);
  event.clearTimer(ticket);
  return text;
}
