// The last stage, on the thread that holds the sockets: one connection's replies, put back in order and
// written no faster than the client reads.
import type { Receiver } from 'htimer/sockets';
import {
  CLOSE,
  COUNT,
  type Event,
  encode,
  FETCH,
  HELD,
  integer,
  type Message,
  PART,
  TOTAL,
  WAIT,
} from './messages.js';

/** After this much, no further reply begins until the socket has drained. */
const BURST_BYTES = 256 * 1024;

export class Replies {
  /** The replies that have come before their turn, by number. */
  readonly early = new Map<number, Message>();
  private readonly receiver: Receiver;
  private readonly flow: number;
  private next = 0;
  /** The number at which the session waits to be resumed. */
  private resumeAt = -1;
  /** How many keys the DEL that is being answered has found so far. */
  private count = 0;
  private burstBytes = 0;
  private isDraining = false;
  private isFetching = false;

  constructor(receiver: Receiver, flow: number) {
    this.receiver = receiver;
    this.flow = flow;
  }

  isBusy(): boolean {
    return this.isFetching || this.early.size > 0;
  }

  handle(event: Event, message: Message): void {
    // A large value is fetched only in its turn, so its parts can go straight out.
    if (message.kind === PART) {
      this.write(message.text);
      return;
    }
    if (message.kind === WAIT) this.resumeAt = message.number;
    else this.early.set(message.number, message);
    if (!this.isDraining) this.advance(event);
  }

  /** This waits in a queue of its own, so a slow reader keeps just one event here, and not all its replies. */
  async drain(event: Event): Promise<void> {
    await this.receiver.drained(this.flow);
    this.burstBytes = 0;
    this.isDraining = false;
    this.advance(event);
  }

  private advance(event: Event): void {
    for (let reply = this.early.get(this.next); reply !== undefined; reply = this.early.get(++this.next)) {
      const { kind, number, amount, text } = reply;
      if (this.burstBytes >= BURST_BYTES) {
        this.isDraining = true;
        event.forward('drain', this.flow, 0);
        return;
      }
      this.early.delete(number);
      this.isFetching = kind === HELD;
      if (this.isFetching) {
        event.forward('store', text, encode(FETCH, this.flow, number));
        return;
      }
      if (kind === COUNT) this.count += amount;
      else if (kind === TOTAL) {
        this.write(integer(this.count + amount));
        this.count = 0;
      } else this.write(text);
      if (kind === CLOSE) this.receiver.end(this.flow);
    }
    if (this.resumeAt === -1 || this.next < this.resumeAt) return;
    event.forward('resume', this.flow, this.resumeAt);
    this.resumeAt = -1;
  }

  private write(text: string): void {
    this.burstBytes += text.length;
    this.receiver.send(this.flow, Buffer.from(text, 'latin1'));
  }
}
