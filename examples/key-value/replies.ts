// The last stage, on the thread that holds the sockets: one connection's replies, put back in order.
import type { Receiver } from 'htimer/sockets';
import { decode, type Event, type Message } from './messages.js';

export class Replies {
  private next = 0;
  /** The parts that have come of each later reply. A DEL has one for each key, and other commands have one. */
  private readonly early = new Map<number, Message[]>();

  /** Returns false once the connection has been ended. */
  handle(event: Event, receiver: Receiver): boolean {
    const message = decode(event);
    if (message.kind === 'abort') return false;
    const known = this.early.get(message.number);
    if (known === undefined) this.early.set(message.number, [message]);
    else known.push(message);

    for (let parts = this.early.get(this.next); parts !== undefined; parts = this.early.get(++this.next)) {
      const [{ kind, amount, text }] = parts;
      if (kind === 'count' && parts.length < amount) break;
      const reply = kind === 'count' ? `:${parts.filter((part) => part.text === '1').length}\r\n` : text;
      if (reply !== '') receiver.send(event.flow, Buffer.from(reply, 'latin1'));
      if (kind === 'close') return false;
      this.early.delete(this.next);
    }
    return true;
  }
}
