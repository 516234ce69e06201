// The two stages that run on the worker threads: parsing for each connection, and the store for each key.
import { EventPort, type Scheduler } from 'htimer/events';
import { joinGroup } from 'htimer/workers';
import { bulk, decode, type Event, encode, type Queues } from './messages.js';
import { Parser, ProtocolError } from './parser.js';

/** A key is a flow, which has up to 256 bytes, and a byte of Latin-1 may take two of those. */
const MAX_KEY_BYTES = 128;

const { timers, data } = joinGroup<unknown, { scheduler: Scheduler<Queues>; idleMs: number }>();

class Session {
  private readonly parser = new Parser();
  private commands = 0;
  private isClosed = false;

  handle(event: Event): void {
    if (this.isClosed) return;
    if (event.data instanceof Uint8Array && event.data.length > 0) this.read(event, event.data);
    else this.close(event, '');
  }

  private read(event: Event, bytes: Uint8Array): void {
    event.setTimer('idle', data.idleMs);
    try {
      for (const words of this.parser.push(bytes)) {
        this.run(event, words);
        this.commands++;
      }
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.close(event, `-ERR Protocol error: ${error.message}\r\n`);
    }
  }

  private run(event: Event, [name, ...args]: string[]): void {
    const command = name.toLowerCase();
    const keys = command === 'del' ? args : args.slice(0, 1);
    const ttlMs =
      args.length === 4 && /^px$/i.test(args[2]) && /^\d{1,11}$/.test(args[3]) ? Number(args[3]) : 0;
    const answer = (text: string): void => this.send(event, 'reply', event.flow, 'text', 0, text);

    if (command === 'ping' && args.length <= 1) answer(args.length === 0 ? '+PONG\r\n' : bulk(args[0]));
    else if (!['ping', 'get', 'set', 'del'].includes(command))
      answer('-ERR unknown command. This server has PING, GET, SET and DEL\r\n');
    else if (keys.some((key) => key.length > MAX_KEY_BYTES))
      answer(`-ERR a key has at most ${MAX_KEY_BYTES} bytes\r\n`);
    else if (command === 'get' && args.length === 1) this.send(event, 'store', args[0], 'get', 0, '');
    else if (command === 'set' && (args.length === 2 || ttlMs > 0))
      this.send(event, 'store', args[0], 'set', ttlMs, args[1]);
    else if (command === 'del' && keys.length > 0)
      for (const key of keys) this.send(event, 'store', key, 'del', keys.length, '');
    else answer(`-ERR wrong arguments for '${command}'\r\n`);
  }

  private close(event: Event, farewell: string): void {
    this.isClosed = true;
    event.clearTimer('idle');
    this.send(event, 'reply', event.flow, 'close', 0, farewell);
  }

  private send(
    event: Event,
    queue: keyof Queues,
    flow: number | string,
    kind: string,
    amount: number,
    text: string,
  ): void {
    event.forward(
      queue,
      flow,
      encode({ connection: Number(event.flow), number: this.commands, kind, amount, text }),
    );
  }
}

function parse(event: Event): void {
  event.state ??= new Session();
  event.state.handle(event);
  // The empty event is a connection's last.
  if (event.data instanceof Uint8Array && event.data.length === 0) event.state = undefined;
}

function store(event: Event): void {
  const value: string | undefined = event.state;
  if (event.timer === 'expire') {
    event.state = undefined;
    return;
  }
  const message = decode(event);
  const answer = (kind: string, text: string): void =>
    event.forward('reply', message.connection, encode({ ...message, kind, text }));
  if (message.kind === 'get') {
    answer('text', value === undefined ? '$-1\r\n' : bulk(value));
    return;
  }

  const isSet = message.kind === 'set';
  event.state = isSet ? message.text : undefined;
  if (isSet && message.amount > 0) event.setTimer('expire', message.amount);
  else event.clearTimer('expire');
  if (isSet) answer('text', '+OK\r\n');
  else answer('count', value === undefined ? '0' : '1');
}

const port = new EventPort(timers.start(), data.scheduler, {
  handlers: { parse, store },
  // A reply is now missing, and the later ones would wait for it. So the connection is ended.
  onError(error, event): void {
    console.error(`${event.queue} failed for ${event.flow}:`, error);
    if (event.timer === 'expire') return;
    const connection = event.queue === 'parse' ? Number(event.flow) : decode(event).connection;
    const abort = encode({ connection, number: 0, kind: 'abort', amount: 0, text: '' });
    port.send('reply', connection, abort).catch(console.error);
  },
});
