// UDP: each datagram is an event.

import type { RemoteInfo, Socket } from 'node:dgram';
import { isIP } from 'node:net';
import { hashOfFlow, PLAIN } from '../../scheduler/internals.js';
import type { Flow } from '../../scheduler/shared/types.js';
import { Listeners } from '../../util/containers/listeners.js';
import { realSetImmediate } from '../../util/time/fakes.js';
import type { Intake, Transport } from './intake.js';
import { ownBytes } from './output.js';

/** How many datagrams may wait for room. The number rides out a burst, and keeps no datagram until it is stale. */
const MAX_WAITING = 256;
const ADDRESS = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/;
const MAX_PORT = 65_535;

const addressOf = (_: Buffer, { address, family, port }: RemoteInfo): Flow =>
  family === 'IPv6' ? `[${address}]:${port}` : `${address}:${port}`;

export class Datagrams implements Transport {
  /** How many sends Node has not yet told the outcome of. */
  private unsettled = 0;
  private unsettledBytes = 0;
  private readonly onSettled = new Listeners();

  constructor(
    private readonly socket: Socket,
    private readonly intake: Intake,
  ) {
    socket.on('message', this.onMessage).once('close', this.onClose);
  }

  send(flow: Flow, data: string | Uint8Array): boolean {
    const [, v6, v4, digits] = ADDRESS.exec(String(flow)) ?? [];
    const port = Number(digits);
    // A name would be looked up, and a reply has no use for one.
    if (!(port >= 1 && port <= MAX_PORT && isIP(v6 ?? v4) !== 0)) return false;
    if (this.unsentBytes() > this.intake.settings.maxUnsentBytes) return false;
    const bytes = ownBytes(data);
    try {
      this.sendTo(bytes, port, v6 ?? v4);
      this.unsettled++;
      this.unsettledBytes += bytes.length;
      return true;
    } catch (error) {
      if (error instanceof TypeError) throw error;
      // The socket has been closed, or is connected to another peer.
      return false;
    }
  }

  drained(): Promise<void> | undefined {
    return this.unsettled === 0 ? undefined : new Promise((resolve) => this.onSettled.subscribe(resolve));
  }

  close(): void {
    this.socket.off('message', this.onMessage);
    void Promise.resolve(this.drained()).then(() => this.socket.off('close', this.onClose));
  }

  /** Deno does not tell what waits for the kernel. Elsewhere a socket that has been closed throws, with no code. */
  private unsentBytes(): number {
    if (this.socket.getSendQueueSize === undefined) return this.unsettledBytes;
    try {
      return this.socket.getSendQueueSize();
    } catch {
      return Infinity;
    }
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
  private readonly onSent = (error: Error | null, bytes = 0): void => {
    if (this.unsettled > 0) this.settle(1, error === null, bytes);
  };

  /** Node sends a datagram only in the next tick, and never calls back if the socket has closed by then. */
  private readonly onClose = (): void => {
    realSetImmediate(() => this.settle(this.unsettled, false));
  };

  private settle(sends: number, isSent: boolean, bytes = 0): void {
    this.unsettled -= sends;
    // A send that fails may not tell its size.
    this.unsettledBytes = this.unsettled === 0 ? 0 : this.unsettledBytes - bytes;
    if (!isSent) {
      this.intake.counts.sent -= sends;
      this.intake.counts.dropped += sends;
    }
    if (this.unsettled === 0) this.onSettled.emitLast();
  }

  private readonly onMessage = (bytes: Buffer, remote: RemoteInfo): void => {
    const { encoding } = this.intake.settings;
    const data = encoding === undefined ? bytes : bytes.toString(encoding);
    const size = Buffer.byteLength(data);
    const flow = size <= this.intake.port.maxDataBytes ? this.flowOf(bytes, remote) : this.refuse(size);
    if (flow !== undefined) {
      this.intake.put(flow, data, PLAIN, this.intake.line.length < MAX_WAITING);
    } else {
      this.intake.counts.received++;
      this.intake.counts.dropped++;
    }
  };

  private refuse(size: number): undefined {
    const limit = this.intake.port.maxDataBytes;
    const error = new RangeError(`it takes ${size} bytes, and the scheduler's maxDataBytes is ${limit}`);
    this.intake.report('HTIMER_EVENT_DROPPED', 'receiving a datagram', 'it was dropped', error);
  }

  private flowOf(bytes: Buffer, remote: RemoteInfo): Flow | undefined {
    const { flowOf = addressOf } = this.intake.settings;
    try {
      const flow = flowOf(bytes, remote);
      hashOfFlow(flow);
      return flow;
    } catch (error) {
      this.intake.report('HTIMER_FLOW_OF_FAILED', 'flowOf', 'its datagram was dropped', error);
      return undefined;
    }
  }
}
