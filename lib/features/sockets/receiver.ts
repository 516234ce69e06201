/// <reference types="node" preserve="true" />

import { Socket as DatagramSocket } from 'node:dgram';
import { Server } from 'node:net';
import { hashOfFlow, internalsOfPort } from '../../scheduler/internals.js';
import type { EventPort } from '../../scheduler/port.js';
import type { Flow, QueueName, Queues } from '../../scheduler/shared/types.js';
import { isTypedArray, wrongType } from '../../util/base/check.js';
import type { TimerData } from '../../util/base/types.js';
import { Connections } from './connections.js';
import { Datagrams } from './datagrams.js';
import { Intake, type Transport } from './intake.js';
import { type ReceiveOptions, settingsOf } from './options.js';

/** `received` is `enqueued`, plus those that were dropped on the way in, plus those that wait for room. */
export interface ReceiverStats {
  /** Datagrams; or pieces of connections, with each one's last event. */
  received: number;
  enqueued: number;
  /** What was received and not enqueued, and each `send` that did not go out. */
  dropped: number;
  sent: number;
  /** How many connections are open now. */
  connections: number;
  /** For how long, in all, something has been waiting for room in the scheduler. */
  pausedMs: number;
}

export interface Receiver {
  /**
   * Sends a string or bytes to a connection, or to a UDP flow of the form `'address:port'`. It never waits.
   * Returns false if they were dropped.
   */
  send(flow: Flow, data: TimerData): boolean;
  /** Ends a connection, after what was sent. */
  end(flow: Flow): void;
  /** Resets a connection now. */
  destroy(flow: Flow): void;
  /** Resolves once a connection can take more, or is gone. */
  drained(flow: Flow): Promise<void>;
  stats(): ReceiverStats;
  /** Stops receiving, and resets the connections that are open. The source stays the caller's. */
  close(): void;
}

/**
 * Makes an event of each datagram of a `dgram.Socket`, or of the bytes of each new connection to a `net.Server`
 * or a `tls.Server`. The port's manager must be started.
 */
export function receive<All extends Queues>(
  port: EventPort<All>,
  source: DatagramSocket | Server,
  options: ReceiveOptions<NoInfer<QueueName<All>>>,
): Receiver {
  const internals = internalsOfPort(port);
  const isDatagrams = source instanceof DatagramSocket;
  if (!isDatagrams && !(source instanceof Server))
    throw wrongType('source', source, 'a dgram.Socket, a net.Server or a tls.Server');
  const settings = settingsOf(options, isDatagrams, internals.maxDataBytes);
  const intake = new Intake(internals, settings);
  internals.checkOpen();

  const transport: Transport = isDatagrams ? new Datagrams(source, intake) : new Connections(source, intake);
  const { counts } = intake;
  let isClosed = false;
  const unsubscribe = internals.onClosed(close);

  function close(): void {
    if (isClosed) return;
    isClosed = true;
    transport.close();
    unsubscribe();
  }
  return {
    send(flow, data) {
      hashOfFlow(flow);
      if (typeof data !== 'string' && !isTypedArray(data, 'Uint8Array'))
        throw wrongType('data', data, 'a string or a Uint8Array');
      const isSent = !isClosed && transport.send(flow, data as string | Uint8Array);
      counts[isSent ? 'sent' : 'dropped']++;
      return isSent;
    },
    end(flow) {
      hashOfFlow(flow);
      transport.end?.(flow);
    },
    destroy(flow) {
      hashOfFlow(flow);
      transport.destroy?.(flow);
    },
    async drained(flow) {
      hashOfFlow(flow);
      await transport.drained(flow);
    },
    stats: () => ({ ...counts, pausedMs: intake.pausedMs() }),
    close,
  };
}
