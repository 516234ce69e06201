// The server's queues, and what travels between them.
//
//   bytes ─▶ parse (by connection) ─▶ store (by key) ─▶ reply (by connection) ─▶ bytes
//
// The scheduler keeps the order from one flow to one flow. A connection's commands pass through the flows
// of many keys, so each carries its number, and the last stage puts the replies back in order.
import type { PinnedEvent } from 'htimer/events';

export const queuesOn = (workers: number[]) =>
  ({
    parse: { schedule: 'pinned', workers },
    store: { schedule: 'pinned', workers, priority: 64 },
    reply: { schedule: 'pinned', workers: [0] },
  }) as const;

export type Queues = ReturnType<typeof queuesOn>;
export type Event = PinnedEvent<keyof Queues>;

export interface Message {
  connection: number;
  /** The command's place among those of its connection. */
  number: number;
  /** To the store: `get`, `set` or `del`. To the last stage: `text`, `count`, `close` or `abort`. */
  kind: string;
  /** For `set`, the time to live, or 0. For `del` and `count`, how many keys the command has. */
  amount: number;
  text: string;
}

export const encode = ({ connection, number, kind, amount, text }: Message): string =>
  `${connection} ${number} ${kind} ${amount} ${text}`;

export function decode({ data }: Pick<Event, 'data'>): Message {
  const head = String(data).split(' ', 4);
  const text = String(data).slice(head.join(' ').length + 1);
  return {
    connection: Number(head[0]),
    number: Number(head[1]),
    kind: head[2],
    amount: Number(head[3]),
    text,
  };
}

export const bulk = (text: string): string => `$${text.length}\r\n${text}\r\n`;
