// Many requests in one call. All that could be taken are checked before the first is sent, so that a
// throw has changed nothing.

import { isTypedArray, outOfRange, wrongType } from '../check.js';
import type { NumberArray, RemoteOptions, Target, TimerId } from '../types.js';
import type { Engine } from './engine.js';
import { CANCEL, ONE_SHOT } from './messages.js';
import { checkedListener } from './sender.js';

export function addBurst(
  { sender, exchange, time, group, counters }: Engine,
  worker: Target,
  delayMs: number | NumberArray,
  handler: string | null,
  data: NumberArray,
  ids: Float64Array,
  onResult: unknown,
  options: RemoteOptions | undefined,
): number {
  checkNumbers('data', data, 0);
  checkIds(ids, data.length);
  if (typeof delayMs !== 'number') checkNumbers('delayMs, unless it is a number,', delayMs, data.length);
  const listener = checkedListener(onResult);
  const command = sender.checkAdd(worker, handler, 0, listener, options);
  const periodMs = options?.periodMs ?? ONE_SHOT;

  const { ringSize, workers } = group.layout;
  const count = Math.min(data.length, worker === 'any' ? ringSize * workers : ringSize);
  const now = time.now();
  const deadline = (i: number): number =>
    time.deadlineFrom(now, typeof delayMs === 'number' ? delayMs : delayMs[i]);
  for (let i = 0; i < count; i++) deadline(i);

  const taken = exchange.inOneGo(() => {
    for (let i = 0; i < count; i++) {
      const outbox = sender.route(worker, command);
      if (outbox === undefined && i === 0) throw sender.goneError(worker, command);
      const id = outbox?.sendAdd(command, deadline(i), periodMs, data[i], listener);
      if (typeof id !== 'number') return i;
      ids[i] = id;
    }
    return count;
  });
  if (taken < data.length) counters.countRingFull();
  return taken;
}

export function cancelBurst(
  { sender, exchange, guard, group }: Engine,
  ids: Float64Array,
  onResult: unknown,
): number {
  checkIds(ids, 0);
  checkedListener(onResult);
  guard.checkOpen();
  const count = Math.min(ids.length, group.layout.ringSize * group.layout.workers);
  for (let i = 0; i < count; i++) sender.ownerOf(ids[i] as TimerId);

  return exchange.inOneGo(() => {
    let taken = 0;
    while (taken < count && sender.change(CANCEL, ids[taken] as TimerId, 0, onResult)) taken++;
    return taken;
  });
}

function checkNumbers(name: string, values: NumberArray, minLength: number): void {
  if (!isTypedArray(values) || typeof values[0] === 'bigint') {
    throw wrongType(name, values, 'a typed array of numbers');
  }
  if (values.length < minLength) {
    throw outOfRange(`the length of ${name}`, values.length, `at least that of data (${minLength})`);
  }
}

function checkIds(ids: Float64Array, minLength: number): void {
  if (!isTypedArray(ids, 'Float64Array'))
    throw wrongType('ids', ids, 'a Float64Array, since ids take 53 bits');
  checkNumbers('ids', ids, minLength);
}
