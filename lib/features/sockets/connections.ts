// TCP and TLS: each connection is a flow.

import type { Server, Socket } from 'node:net';
import type { PortInternals, Stream, StreamSource } from '../../scheduler/internals.js';
import type { Flow } from '../../scheduler/shared/types.js';
import type { TimerData } from '../../util/base/types.js';
import { Connection, type ConnectionOwner } from './connection.js';
import type { Intake } from './intake.js';
import { reset } from './kernel.js';
import type { ReceiveSettings } from './options.js';
import { closeFailedHandshakes, connectionEventOf, refuseUnheard } from './orphans.js';
import { byteCutter, type Cutter, TextCutter } from './pieces.js';
import { report, type Transport } from './transport.js';

export class Connections implements Transport, ConnectionOwner {
  readonly intake: Intake;
  readonly source: StreamSource;
  readonly maxUnsentBytes: number;
  readonly abortData: TimerData;
  readonly newCutter: () => Cutter;
  private readonly server: Server;
  private readonly port: PortInternals;
  private readonly settings: ReceiveSettings;
  private readonly byFlow = new Map<Flow, Connection>();
  private readonly unsubscribe: () => void;
  private isClosed = false;

  constructor(server: Server, port: PortInternals, intake: Intake, settings: ReceiveSettings) {
    const { maxDataBytes } = port;
    const { encoding, keepsFlow, onConnection } = settings;
    const bytes = byteCutter(maxDataBytes);
    this.server = server;
    this.port = port;
    this.intake = intake;
    this.settings = settings;
    this.maxUnsentBytes = settings.maxUnsentBytes;
    this.abortData = settings.abortData;
    this.newCutter = () => (encoding === undefined ? bytes : new TextCutter(encoding, maxDataBytes));
    this.source = port.openSource({
      spec: intake.spec,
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
      reset(socket.on('error', () => {}));
      return;
    }
    const connection = new Connection(socket, this);
    this.byFlow.set(connection.flow, connection);
    this.intake.counts.connections++;
    if (this.settings.onConnection !== undefined) this.introduce(connection, socket);
  };

  private introduce(connection: Connection, socket: Socket): void {
    const fail = (error: unknown): void => {
      connection.abort();
      report(this.port, 'HTIMER_ON_CONNECTION_FAILED', 'onConnection', 'its connection was reset', error);
    };
    try {
      const returned: unknown = this.settings.onConnection?.(connection.flow, socket);
      if (returned !== undefined) Promise.resolve(returned).catch(fail);
    } catch (error) {
      fail(error);
    }
  }
}
