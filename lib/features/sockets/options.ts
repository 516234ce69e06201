// The options of `receive`.

/// <reference types="node" preserve="true" />

import type { RemoteInfo } from 'node:dgram';
import type { Socket } from 'node:net';
import type { Flow } from '../../scheduler/shared/types.js';
import {
  badNumber,
  checkFunction,
  checkInteger,
  outOfRange,
  withDefaults,
  wrongType,
} from '../../util/base/check.js';
import { checkData, copyOf } from '../../util/base/data.js';
import type { TimerData } from '../../util/base/types.js';
import { MAX_CHARACTER_BYTES } from './pieces.js';

const DEFAULTS = { queue: undefined, weight: 1, maxUnsentBytes: 16 * 2 ** 20, encoding: undefined };
const DATAGRAM_DEFAULTS = { ...DEFAULTS, flowOf: undefined };
const CONNECTION_DEFAULTS = { ...DEFAULTS, abortData: undefined, onConnection: undefined, keepsFlow: false };

export interface ReceiveOptions<Name extends string = string> {
  /** The queue that gets the events. */
  queue: Name;
  /** For UDP: the flow of a datagram. By default it is the sender's `'address:port'`. */
  flowOf?: (bytes: Buffer, remote: RemoteInfo) => Flow;
  /** Receivers of one port that wait for room share it in proportion to this. Default 1. */
  weight?: number;
  /** A connection with more than this waiting to go out is destroyed. Default 16 MiB. */
  maxUnsentBytes?: number;
  /** Events then carry text, in whole characters, and a connection's last is `''`. */
  encoding?: BufferEncoding;
  /** The data of the last event of a connection that did not end in order. Connections need it. */
  abortData?: TimerData;
  /** Runs before a connection's first event. If it throws or rejects, the connection is reset. */
  onConnection?: (flow: number, socket: Socket) => unknown;
  /** A promise that handlers forward a connection's events under its own flow only. A death then costs fewer. */
  keepsFlow?: boolean;
}

/** @internal */
export type ReceiveSettings = ReceiveOptions &
  Required<Pick<ReceiveOptions, 'weight' | 'maxUnsentBytes' | 'abortData'>>;

/** @internal Checks the options and fills in their defaults. The port checks `queue`. */
export function settingsOf(
  options: ReceiveOptions,
  isDatagrams: boolean,
  maxDataBytes: number,
): ReceiveSettings {
  const settings = withDefaults(options, isDatagrams ? DATAGRAM_DEFAULTS : CONNECTION_DEFAULTS);
  const { flowOf, encoding, onConnection, weight, maxUnsentBytes } = settings;
  const { abortData = isDatagrams ? 0 : undefined } = settings;
  if (flowOf !== undefined) checkFunction('flowOf', flowOf);
  if (onConnection !== undefined) checkFunction('onConnection', onConnection);
  if (!(Number.isFinite(weight) && weight > 0)) throw badNumber('weight', weight, 'a finite number above 0');
  checkInteger('maxUnsentBytes', maxUnsentBytes, 0, Number.MAX_SAFE_INTEGER);
  if (encoding !== undefined && !Buffer.isEncoding(encoding)) {
    const errorFor = typeof encoding === 'string' ? outOfRange : wrongType;
    throw errorFor('encoding', encoding, "one of Buffer's, such as 'utf8'");
  }
  const wanted = 'the data, such as -1, by which a handler knows a connection that was cut short';
  if (abortData === undefined) throw wrongType('abortData', abortData, wanted);
  checkData(abortData, maxDataBytes, 'scheduler', 'abortData');
  const least = encoding === undefined ? 1 : MAX_CHARACTER_BYTES;
  if (!isDatagrams && maxDataBytes < least)
    throw outOfRange("the scheduler's maxDataBytes", maxDataBytes, `at least ${least} for these connections`);
  return { ...settings, abortData: copyOf(abortData) };
}
