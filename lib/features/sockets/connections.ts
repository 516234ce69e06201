// TCP and TLS: each connection is a flow.

import type { Server, Socket } from 'node:net';
import type { Stream, StreamOwner, StreamSource } from '../../scheduler/internals.js';
import type { Flow } from '../../scheduler/shared/types.js';
import type { TimerData } from '../../util/base/types.js';
import type { Intake, Transport } from './intake.js';
import { queuedBytes, reset, wasReset } from './kernel.js';
import { Output } from './output.js';
import { Cutter } from './pieces.js';

/** A connection that has been ended is destroyed once nothing has moved on it for this long. */
const LINGER_MS = 30_000;

/**
 * One connection, from its accept until its socket has closed and its last event has been handled. It is read from
 * only while the scheduler has room for it and its peer reads too.
 */
class Connection implements StreamOwner {
  private readonly intake = this.owner.intake;
  private readonly stream: Stream = this.owner.source.open(this);
  readonly flow = this.stream.flow;
  readonly output: Output = new Output(this.socket, this.intake.settings.maxUnsentBytes, this);
  private readonly cutter = new Cutter(this.intake.settings.encoding, this.intake.port.maxDataBytes);
  /** Whether Node would have ended the socket as soon as its peer did. */
  private readonly endsItself = !this.socket.allowHalfOpen;
  private isReading = true;
  private isClosed = false;
  private isLingering = false;
  private hasLast = false;
  private isLastHandled = false;

  constructor(
    private readonly socket: Socket,
    private readonly owner: Connections,
  ) {
    socket.allowHalfOpen = true;
    socket.on('data', this.onData).on('error', this.onError);
    // A socket that is ending emits no 'drain', so 'finish' has to let it read on to its peer's end.
    socket.on('drain', this.resumeIfFree).on('finish', this.resumeIfFree);
    socket.once('end', this.onEnd).once('close', this.onClose);
    // The server may have the option pauseOnConnect.
    socket.resume();
  }

  end(): void {
    if (this.socket.writable) this.socket.end();
    this.linger();
  }

  /** Resets the connection. Its last event still comes, but no bytes that the socket has not yet handed over. */
  destroy(): void {
    this.isReading = false;
    this.socket.uncork();
    reset(this.socket);
  }

  /** Does what `destroy` does, and also drops the bytes that wait for room. */
  abort(): void {
    this.destroy();
    const last = this.intake.drop(this.flow, this.hasLast);
    if (last !== undefined) last.tag = this.stream.abortedMark();
  }

  onLastHandled(): void {
    this.isLastHandled = true;
    if (this.isClosed) this.owner.forget(this.stream);
    else if (this.endsItself) this.owner.source.whenQuiet(this.flow, () => this.end());
  }

  onLastLost(): void {
    this.destroy();
    this.takeLast(this.stream.abortedMark());
  }

  private linger(): void {
    const { socket } = this;
    if (this.isLingering || socket.destroyed) return;
    this.isLingering = true;
    let queued = queuedBytes(socket);
    // Under TLS, Node does not see that a large write is still moving.
    socket.setTimeout(LINGER_MS).on('timeout', () => {
      const before = queued;
      queued = queuedBytes(socket);
      if (queued && queued !== before) socket.setTimeout(LINGER_MS);
      else this.destroy();
    });
  }

  private readonly resumeIfFree = (): void => {
    const { socket } = this;
    // A socket that is destroyed would throw away the bytes that it holds.
    if (!socket.destroyed && !socket.writableNeedDrain && !this.intake.has(this.flow)) socket.resume();
  };

  /** Node destroys a socket for each error but those of TLS, after which it would read on to an orderly end. */
  private readonly onError = (): void => {
    if (!this.socket.destroyed) this.destroy();
  };

  private readonly onData = (chunk: Buffer | string): void => {
    this.stream.begin();
    if (!this.isReading) return;
    // Another listener may have set an encoding.
    const bytes =
      typeof chunk === 'string' ? Buffer.from(chunk, this.socket.readableEncoding ?? 'utf8') : chunk;
    this.cutter.cut(bytes, this.take);
    if (this.intake.has(this.flow)) this.socket.pause();
  };

  private readonly onEnd = (): void => {
    this.stream.begin();
    if (this.hasLast || !this.isReading) return;
    if (wasReset(this.socket)) {
      this.destroy();
    } else {
      this.cutter.finish(this.take);
      this.takeLast(this.stream.wholeMark());
      // It stays half open until its events have finished, but not for ever. A timeout of the program's stays as it is.
      if (this.endsItself && !this.socket.timeout) this.linger();
    }
  };

  private readonly onClose = (): void => {
    const { socket, owner } = this;
    // A socket that was paused may still hold bytes that came before its end.
    socket.off('data', this.onData);
    for (let chunk = socket.read(); chunk !== null; chunk = socket.read()) this.onData(chunk);
    if (!this.hasLast) this.takeLast(this.stream.abortedMark());
    this.output.release();
    this.isClosed = true;
    this.intake.counts.connections--;
    if (this.isLastHandled) owner.forget(this.stream);
  };

  private readonly take = (data: TimerData): void => {
    this.intake.put(this.flow, data, this.stream.mark, true, this.resumeIfFree);
  };

  private takeLast(mark: number): void {
    const onLeft = (wasTaken: boolean): void => {
      if (wasTaken) this.stream.noteLastTaken();
      this.resumeIfFree();
    };
    this.hasLast = true;
    const { abortData } = this.intake.settings;
    if (this.intake.put(this.flow, abortData, mark, true, onLeft)) this.stream.noteLastTaken();
  }
}

export class Connections implements Transport {
  readonly source: StreamSource;
  private readonly byFlow = new Map<Flow, Connection>();
  private readonly unsubscribe: () => void;
  private isClosed = false;

  constructor(
    private readonly server: Server,
    readonly intake: Intake,
  ) {
    const { port, spec } = intake;
    const { encoding, keepsFlow, onConnection } = intake.settings;
    this.source = port.openSource({
      spec,
      keepsFlow: keepsFlow === true,
      isText: encoding !== undefined,
      hasEarlierEvents: onConnection !== undefined,
    });
    this.unsubscribe = port.onClosed(() => this.source.close());
    closeFailedHandshakes(server);
    server.on(connectionEventOf(server), this.onConnection);
  }

  send(flow: Flow, data: string | Uint8Array): boolean {
    this.source.checkHoles();
    return this.byFlow.get(flow)?.output.send(data) ?? false;
  }

  end(flow: Flow): void {
    // An orderly end would tell the peer that it has had everything.
    this.source.era();
    this.byFlow.get(flow)?.end();
  }

  destroy(flow: Flow): void {
    this.byFlow.get(flow)?.abort();
  }

  drained(flow: Flow): Promise<void> | undefined {
    return this.byFlow.get(flow)?.output.drained();
  }

  close(): void {
    this.isClosed = true;
    this.server.off(connectionEventOf(this.server), this.onConnection);
    refuseUnheard(this.server);
    for (const connection of this.byFlow.values()) connection.destroy();
    this.retireIfDone();
  }

  forget(stream: Stream): void {
    this.source.forget(stream);
    this.byFlow.delete(stream.flow);
    this.retireIfDone();
  }

  private retireIfDone(): void {
    if (!this.isClosed || this.byFlow.size > 0) return;
    this.source.close();
    this.unsubscribe();
  }

  private readonly onConnection = (socket: Socket): void => {
    // An earlier listener may have closed the receiver.
    if (this.isClosed) {
      reset(socket.on('error', ignore));
      return;
    }
    const connection = new Connection(socket, this);
    this.byFlow.set(connection.flow, connection);
    this.intake.counts.connections++;
    if (this.intake.settings.onConnection !== undefined) this.introduce(connection, socket);
  };

  private introduce(connection: Connection, socket: Socket): void {
    const fail = (error: unknown): void => {
      connection.abort();
      this.intake.report('HTIMER_ON_CONNECTION_FAILED', 'onConnection', 'its connection was reset', error);
    };
    try {
      const returned: unknown = this.intake.settings.onConnection?.(connection.flow, socket);
      if (returned !== undefined) Promise.resolve(returned).catch(fail);
    } catch (error) {
      fail(error);
    }
  }
}

// The rest deals with a server's sockets that nobody would close or listen to. One error on such a socket would end
// the process.

const watched = new WeakSet<Server>();
const guarded = new WeakSet<Server>();

function ignore(): void {}

/** This tests for a method, since importing node:tls would slow the start of every program that has no use for TLS. */
const connectionEventOf = (server: Server): string =>
  'setSecureContext' in server ? 'secureConnection' : 'connection';

/** Node leaves a socket open when its handshake has timed out. */
function closeFailedHandshakes(server: Server): void {
  if (!watched.has(server)) server.on('tlsClientError', (_, socket: Socket) => socket.destroy());
  watched.add(server);
}

/**
 * Resets each new connection that has no listener, on a server that outlives its receiver. This adds no listener,
 * since the server's owner may count listeners to learn whether the server is in use.
 */
function refuseUnheard(server: Server): void {
  if (guarded.has(server)) return;
  guarded.add(server);
  const connectionEvent = connectionEventOf(server);
  const emit = server.emit as (name: string, ...args: unknown[]) => boolean;
  server.emit = (name: string, ...args: unknown[]): boolean => {
    const socket = name === connectionEvent ? (args[0] as Socket).on('error', ignore) : undefined;
    const isHeard = emit.call(server, name, ...args);
    if (socket !== undefined && !isHeard) reset(socket);
    return isHeard;
  };
}
