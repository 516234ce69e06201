// The first stage, on a worker: one connection's bytes become numbered commands.
import type { TimerManager } from 'htimer';
import { type Client, run } from './commands.js';
import { CLOSE, type Event, encode, GONE, post, TEXT, WAIT } from './messages.js';
import { Parser, ProtocolError } from './parser.js';

/** A session runs this many commands, and then waits until their replies have gone out. */
const BATCH = 256;
const ASK_AGAIN_MS = 1000;

/** The sessions that wait. Their own flows are held up meanwhile, so they are woken through another queue. */
const waiting = new Map<Event['flow'], (answer: unknown) => void>();

export function resume({ flow, data }: Event): void {
  waiting.get(flow)?.(data);
}

export function parse(event: Event, timers: TimerManager): Promise<void> | undefined {
  const session: Session = event.state ?? new Session(event, timers);
  const { data } = event;
  const isLast = !(data instanceof Uint8Array) || data.length === 0;
  event.state = isLast ? undefined : session;
  session.event = event;
  if (!isLast) return session.read(data);
  if (data !== GONE) session.close('');
  return undefined;
}

class Session implements Client {
  readonly id: number;
  protocol = 2;
  /** The event that is being handled. */
  event: Event;
  private readonly timers: TimerManager;
  private readonly parser = new Parser();
  private number = 0;
  private batchEnd = BATCH;
  private isClosed = false;

  constructor(event: Event, timers: TimerManager) {
    this.id = event.flow as number;
    this.event = event;
    this.timers = timers;
  }

  read(bytes: Uint8Array): Promise<void> | undefined {
    return this.runAll(this.parser.push(bytes));
  }

  answer(text: string): void {
    this.event.forward('reply', this.id, encode(TEXT, this.id, this.number++, 0, text));
  }

  ask(key: string, kind: string, amount: number, text: string): void {
    post(this.event, 'store', key, { kind, connection: this.id, number: this.number++, amount, text });
  }

  close(farewell: string): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.event.forward('reply', this.id, encode(CLOSE, this.id, this.number, 0, farewell));
  }

  /** Returns a promise only if it has to wait. Later bytes then queue up, and soon the socket is paused. */
  private runAll(commands: Iterator<string[]>): Promise<void> | undefined {
    try {
      while (!this.isClosed) {
        if (this.number >= this.batchEnd) return this.waitForReplies().then(() => this.runAll(commands));
        const { done, value } = commands.next();
        if (done) break;
        run(this, value);
      }
    } catch (error) {
      if (error instanceof ProtocolError) this.close(`-ERR Protocol error: ${error.message}\r\n`);
      this.isClosed = true;
      if (!(error instanceof ProtocolError)) throw error;
    }
    return undefined;
  }

  /** It keeps asking, since the connection may close meanwhile, or the replies be lost with a worker. */
  private async waitForReplies(): Promise<void> {
    const { id, number, event, timers } = this;
    let answer: unknown;
    while (answer !== number && answer !== GONE) {
      event.forward('reply', id, encode(WAIT, id, number));
      const timer = timers.add(ASK_AGAIN_MS, () => waiting.get(id)?.(undefined));
      answer = await new Promise((resolve) => waiting.set(id, resolve));
      timers.cancel(timer);
    }
    waiting.delete(id);
    this.isClosed = answer === GONE;
    this.batchEnd = number + BATCH;
  }
}
