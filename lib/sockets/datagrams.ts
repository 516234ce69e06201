// UDP: each datagram is an event.

import type { RemoteInfo, Socket } from 'node:dgram';
import { isIP } from 'node:net';
import { hashOfFlow } from '../events/scheduler/flow.js';
import type { Flow } from '../events/scheduler/types.js';
import type { Backlog } from './backlog.js';
import { type Counts, ownBytes, type Transport } from './transport.js';

/** How many datagrams may wait for room. It rides out a burst, and keeps no datagram until it is stale. */
const MAX_WAITING = 256;
const ADDRESS = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/;
const MAX_PORT = 65_535;

export interface DatagramSettings {
  readonly flowOf: ((bytes: Buffer, remote: RemoteInfo) => Flow) | undefined;
  readonly maxDataBytes: number;
  readonly maxUnsentBytes: number;
  /** Whether the port is still open. */
  isOpen(): boolean;
  /** Takes what `flowOf` throws. */
  report(error: unknown): void;
}

const addressOf = (_: Buffer, { address, family, port }: RemoteInfo): Flow =>
  family === 'IPv6' ? `[${address}]:${port}` : `${address}:${port}`;

export class Datagrams implements Transport {
  private readonly socket: Socket;
  private readonly backlog: Backlog;
  private readonly counts: Counts;
  private readonly settings: DatagramSettings;

  constructor(socket: Socket, backlog: Backlog, counts: Counts, settings: DatagramSettings) {
    this.socket = socket;
    this.backlog = backlog;
    this.counts = counts;
    this.settings = settings;
    socket.on('message', this.onMessage);
  }

  send(flow: Flow, data: string | Uint8Array): boolean {
    const [, v6, v4, digits] = ADDRESS.exec(String(flow)) ?? [];
    const port = Number(digits);
    // A name would be looked up, and a reply has no use for one.
    if (!(port >= 1 && port <= MAX_PORT && isIP(v6 ?? v4) !== 0)) return false;
    try {
      if (this.socket.getSendQueueSize() > this.settings.maxUnsentBytes) return false;
      this.sendTo(ownBytes(data), port, v6 ?? v4);
      return true;
    } catch {
      // The socket has been closed.
      return false;
    }
  }

  end(): void {}

  close(): void {
    this.socket.off('message', this.onMessage);
  }

  private sendTo(bytes: Buffer, port: number, address: string): void {
    try {
      this.socket.send(bytes, port, address, this.onSent);
    } catch (error) {
      // A connected socket has one peer, and takes no address.
      const isConnected = (error as NodeJS.ErrnoException).code === 'ERR_SOCKET_DGRAM_IS_CONNECTED';
      const peer = isConnected ? this.socket.remoteAddress() : undefined;
      if (peer?.port !== port || peer.address !== address) throw error;
      this.socket.send(bytes, this.onSent);
    }
  }

  /** With no callback, Node would emit some failures as 'error', and say nothing of the others. */
  private readonly onSent = (error: Error | null): void => {
    if (error === null) return;
    this.counts.sent--;
    this.counts.dropped++;
  };

  private readonly onMessage = (bytes: Buffer, remote: RemoteInfo): void => {
    this.counts.received++;
    const flow = bytes.length <= this.settings.maxDataBytes ? this.flowOf(bytes, remote) : undefined;
    // Asked after `flowOf`, which may have closed the port.
    if (flow === undefined || !this.settings.isOpen()) this.counts.dropped++;
    else if (!this.backlog.pass(flow, bytes)) this.keep(flow, bytes);
  };

  private keep(flow: Flow, bytes: Buffer): void {
    if (this.backlog.length < MAX_WAITING) this.backlog.keep(flow, bytes);
    else this.counts.dropped++;
  }

  private flowOf(bytes: Buffer, remote: RemoteInfo): Flow | undefined {
    const { flowOf = addressOf, report } = this.settings;
    try {
      const flow = flowOf(bytes, remote);
      hashOfFlow(flow);
      return flow;
    } catch (error) {
      report(error);
      return undefined;
    }
  }
}
