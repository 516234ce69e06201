// TCP and TLS: each connection is a flow.

import type { Server, Socket } from 'node:net';
import type { Endpoint } from '../events/endpoint.js';
import type { Flow } from '../events/scheduler/types.js';
import type { Backlog } from './backlog.js';
import { Connection, type ConnectionOwner } from './connection.js';
import { GapWatch } from './gaps.js';
import type { Counts, Transport } from './transport.js';

/** A receiver takes flow numbers from the scheduler in ranges of this many. */
const RANGE = 65_536;

export interface ConnectionSettings {
  readonly endpoint: Endpoint;
  readonly maxUnsentBytes: number;
  isOpen(): boolean;
}

export class Connections implements Transport, ConnectionOwner {
  readonly backlog: Backlog;
  readonly counts: Counts;
  readonly maxDataBytes: number;
  readonly maxUnsentBytes: number;
  readonly isOpen: () => boolean;
  private readonly server: Server;
  private readonly eventName: string;
  private readonly endpoint: Endpoint;
  private readonly gaps: GapWatch;
  private readonly unsubscribe: () => void;
  private readonly byFlow = new Map<Flow, Connection>();
  private nextFlow = 0;

  constructor(
    server: Server,
    backlog: Backlog,
    counts: Counts,
    { endpoint, maxUnsentBytes, isOpen }: ConnectionSettings,
  ) {
    this.server = server;
    this.backlog = backlog;
    this.counts = counts;
    this.maxDataBytes = endpoint.context.scheduler.maxDataBytes;
    this.maxUnsentBytes = maxUnsentBytes;
    this.isOpen = isOpen;
    this.endpoint = endpoint;
    this.gaps = new GapWatch(endpoint);
    this.unsubscribe = endpoint.onPeer.subscribe(this.closeGaps);
    // Asked by a method, since importing node:tls would slow the start of every program that has no use for it.
    this.eventName = 'setSecureContext' in server ? 'secureConnection' : 'connection';
    server.on(this.eventName, this.onConnection);
  }

  send(flow: Flow, data: string | Uint8Array): boolean {
    // A reply from behind a gap may get here before the doorbell has told of the death.
    this.closeGaps();
    return this.byFlow.get(flow)?.send(data) ?? false;
  }

  end(flow: Flow): void {
    // An orderly end would tell the peer that it has had everything.
    this.closeGaps();
    this.byFlow.get(flow)?.end();
  }

  close(): void {
    this.server.off(this.eventName, this.onConnection);
    this.unsubscribe();
    for (const connection of this.byFlow.values()) connection.destroy();
  }

  forget(flow: number): void {
    this.byFlow.delete(flow);
    this.counts.connections--;
  }

  private readonly onConnection = (socket: Socket): void => {
    this.closeGaps();
    if (this.nextFlow % RANGE === 0) this.nextFlow = this.endpoint.context.status.takeFlowRange() * RANGE;
    const flow = this.nextFlow++;
    this.byFlow.set(flow, new Connection(socket, flow, this));
    this.counts.connections++;
  };

  /** A handler may forward to any flow, so there is no telling which connections a worker had a part of. */
  private readonly closeGaps = (): void => {
    if (!this.gaps.hasNewGap()) return;
    for (const [flow, connection] of this.byFlow) {
      if (!connection.hasBytes) continue;
      connection.destroy();
      this.backlog.dropBytesOf(flow);
    }
  };
}
