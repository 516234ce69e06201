/// <reference types="node" preserve="true" />

import { Socket as DatagramSocket, type RemoteInfo } from 'node:dgram';
import { Server } from 'node:net';
import {
  badNumber,
  checkFunction,
  checkInteger,
  checkOptionNames,
  isTypedArray,
  outOfRange,
  wrongType,
} from '../base/check.js';
import type { TimerData } from '../base/types.js';
import { warnOnce } from '../base/warn.js';
import type { EventPort } from '../events/port.js';
import { hashOfFlow } from '../events/scheduler/flow.js';
import type { Flow, QueueName, Queues } from '../events/scheduler/types.js';
import { insideOfPort, type PortInside } from '../events/setup.js';
import { Backlog } from './backlog.js';
import { Connections } from './connections.js';
import { Datagrams } from './datagrams.js';
import { intakeOf } from './intake.js';
import type { Counts, ReceiverStats, Transport } from './transport.js';

const DEFAULT_UNSENT_BYTES = 16 * 2 ** 20;

export interface ReceiveOptions<Name extends string = string> {
  /** The queue that gets the events. */
  queue: Name;
  /** For UDP: the flow of a datagram. By default it is the sender's `'address:port'`. */
  flowOf?: (bytes: Buffer, remote: RemoteInfo) => Flow;
  /** Receivers of one port that wait for room share it in proportion to this. Default 1. */
  weight?: number;
  /** A connection with more than this waiting to go out is destroyed. Default 16 MiB. */
  maxUnsentBytes?: number;
}

export interface Receiver {
  /**
   * Sends a string or bytes to a connection, or to a UDP flow of the form `'address:port'`. It never waits.
   * Returns false if they were dropped.
   */
  send(flow: Flow, data: TimerData): boolean;
  /** Ends a connection, after what was sent. */
  end(flow: Flow): void;
  stats(): ReceiverStats;
  /** Stops receiving, and destroys the connections that are open. The source stays the caller's. */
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
  const inside = insideOfPort(port);
  const { endpoint } = inside;
  const { maxDataBytes } = endpoint.context.scheduler;
  const isDatagrams = source instanceof DatagramSocket;
  if (!isDatagrams && !(source instanceof Server))
    throw wrongType('source', source, 'a dgram.Socket, a net.Server or a tls.Server');
  checkOptionNames(options, ['queue', ...(isDatagrams ? ['flowOf'] : []), 'weight', 'maxUnsentBytes']);
  const { queue, flowOf, weight = 1, maxUnsentBytes = DEFAULT_UNSENT_BYTES } = options;
  const spec = endpoint.specOf(queue);
  if (flowOf !== undefined) checkFunction('flowOf', flowOf);
  if (!(Number.isFinite(weight) && weight > 0)) throw badNumber('weight', weight, 'a finite number above 0');
  checkInteger('maxUnsentBytes', maxUnsentBytes, 0, Number.MAX_SAFE_INTEGER);
  if (!isDatagrams && maxDataBytes === 0)
    throw outOfRange("the scheduler's maxDataBytes", 0, 'at least 1 for connections');
  inside.checkOpen();

  const counts: Counts = { received: 0, enqueued: 0, dropped: 0, sent: 0, connections: 0 };
  const backlog = new Backlog(intakeOf(endpoint), spec, weight, counts);
  const settings = {
    endpoint,
    flowOf,
    maxDataBytes,
    maxUnsentBytes,
    isOpen: inside.isOpen,
    report: (error: unknown) => report(inside, error),
  };
  const transport = isDatagrams
    ? new Datagrams(source, backlog, counts, settings)
    : new Connections(source, backlog, counts, settings);
  return receiverOn(transport, backlog, counts, inside);
}

function receiverOn(transport: Transport, backlog: Backlog, counts: Counts, { life }: PortInside): Receiver {
  let isClosed = false;
  // What waits for room still goes in after the receiver has closed, so this outlasts it until the port closes.
  const unsubscribe = life.onClosed(() => {
    close();
    backlog.dropAll();
  });

  function close(): void {
    if (isClosed) return;
    isClosed = true;
    transport.close();
    if (backlog.length === 0 && counts.connections === 0) unsubscribe();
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
      transport.end(flow);
    },
    stats: () => ({ ...counts, pausedMs: backlog.pausedMs() }),
    close,
  };
}

/** Any peer can cause this with one datagram, so it must not end the process. */
function report({ inside }: PortInside, error: unknown): void {
  try {
    inside.context.callbacks.report(error);
  } catch {
    const reason = error instanceof Error ? error.message : 'it threw';
    warnOnce(
      'HTIMER_FLOW_OF_FAILED',
      `flowOf failed (${reason}), so its datagram was dropped. The manager's onError hears of each`,
    );
  }
}
