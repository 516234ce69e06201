// Many requests in one call. Every request that might be taken is checked before the first is written, so a call that
// throws has changed nothing. Each ring is then published once.

import { checkNumbers, isTypedArray, wrongType } from '../../util/base/check.js';
import type { NumberArray, RemoteOptions, Target, TimerId } from '../../util/base/types.js';
import { FULL_RINGS } from '../group/layout.js';
import { workerOf } from '../local/ids.js';
import { LONGEST_DOZE_MS } from '../member/dozer.js';
import { CANCEL, IS_URGENT, ONE_SHOT } from '../ring/messages.js';
import type { Sender } from './sender.js';
import { checkedListener, MAX_WAITING, type ResultListener } from './waiting.js';

export class Bursts {
  constructor(private readonly sender: Sender) {}

  add(
    worker: Target,
    delayMs: number | NumberArray,
    handler: string | null,
    data: NumberArray,
    ids: Float64Array,
    onResult: unknown,
    options: RemoteOptions | undefined,
  ): number {
    const { sender } = this;
    const { time, member } = sender.context;
    checkNumbers('data', data, 0);
    checkIds(ids, data.length);
    if (typeof delayMs !== 'number') checkNumbers('delayMs, unless it is a number,', delayMs, data.length);
    const listener = checkedListener(onResult);
    const command = sender.checkAdd(worker, handler, 0, listener, options);
    const { ringSize, workers } = member.group.layout;
    const count = Math.min(data.length, worker === 'any' ? ringSize * workers : ringSize);
    if (count === 0) return 0;
    const now = time.now();
    const times =
      typeof delayMs === 'number'
        ? time.deadlineFrom(now, delayMs)
        : new Float64Array(count).map((_, i) => time.deadlineFrom(now, delayMs[i]));

    const periodMs = options?.periodMs ?? ONE_SHOT;
    // A doze is judged by the last record alone, whose deadline need not be the earliest.
    const isUrgent = typeof times !== 'number' && times.some((timeMs) => timeMs <= now + LONGEST_DOZE_MS);
    const fullCommand = isUrgent ? command | IS_URGENT : command;
    const taken = this.writeAdds(worker, fullCommand, times, periodMs, data, ids, count, listener);
    sender.results.publishAll();
    if (taken < data.length) member.counts[FULL_RINGS]++;
    return taken;
  }

  cancel(ids: Float64Array, onResult: unknown): number {
    const { sender } = this;
    const { member } = sender.context;
    const { ringSize, workers } = member.group.layout;
    checkIds(ids, 0);
    const listener = checkedListener(onResult);
    member.checkOpen();
    const count = Math.min(ids.length, (ringSize + (sender.isStarted() ? MAX_WAITING : 0)) * workers);
    for (let i = 0; i < count; i++) sender.ownerOf(ids[i] as TimerId);
    const taken = this.writeCancels(ids, count, listener);
    sender.results.publishAll();
    return taken;
  }

  /** `times` is one deadline for all, or one for each. @inline Outbox.write */
  private writeAdds(
    worker: Target,
    command: number,
    times: number | Float64Array,
    periodMs: number,
    data: NumberArray,
    ids: Float64Array,
    count: number,
    listener: ResultListener,
  ): number {
    const { sender } = this;
    let outbox = sender.route(worker, command);
    if (outbox === undefined) throw sender.goneError(worker, command);
    let taken = 0;
    while (outbox?.hasRoom()) {
      const timeMs = typeof times === 'number' ? times : times[taken];
      ids[taken] = outbox.write(command, data[taken], timeMs, periodMs, listener);
      if (++taken === count) break;
      if (worker === 'any') outbox = sender.route(worker, command);
    }
    return taken;
  }

  /** @inline Outbox.writeChange */
  private writeCancels(ids: Float64Array, count: number, listener: ResultListener): number {
    const { results, context } = this.sender;
    let taken = 0;
    for (; taken < count; taken++) {
      const id = ids[taken] as TimerId;
      const outbox = results.outbox(id === 0 ? context.member.worker : workerOf(id));
      if (outbox.writeChange(CANCEL, id, 0, listener)) continue;
      if (!this.sender.waitIfStarted(outbox, CANCEL, id, 0, listener)) break;
    }
    return taken;
  }
}

function checkIds(ids: Float64Array, minLength: number): void {
  if (!isTypedArray(ids, 'Float64Array'))
    throw wrongType('ids', ids, 'a Float64Array, since ids take 53 bits');
  checkNumbers('ids', ids, minLength);
}
