// TCP and TLS: each connection is a flow.

import type { Server, Socket } from 'node:net';
import type { Stream, StreamSource } from '../../scheduler/internals.js';
import type { Flow } from '../../scheduler/shared/types.js';
import { Connection, type ConnectionOwner } from './connection.js';
import type { Intake } from './intake.js';
import { reset } from './kernel.js';
import type { Transport } from './transport.js';

export class Connections implements Transport, ConnectionOwner {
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
