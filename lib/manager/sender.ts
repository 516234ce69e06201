// Checks the arguments of remote calls, and finds the outbox for each.

import { badChoice, checkFunction, checkInteger, wrongType } from '../check.js';
import type { TimerData, TimerId, TimerOptions } from '../types.js';
import type { Exchange } from './exchange.js';
import { checkedOwner } from './ids.js';
import type { Member } from './member.js';
import { addCommand, ONE_SHOT } from './messages.js';
import type { Listener } from './outbox.js';
import { checkTimerOptions } from './period.js';

export class Sender {
  private readonly self: Member;
  private readonly exchange: Exchange;
  private readonly workers: number;
  private readonly handlerNumbers: Map<string, number>;

  constructor(self: Member, exchange: Exchange) {
    this.self = self;
    this.exchange = exchange;
    this.workers = self.group.layout.workers;
    this.handlerNumbers = new Map(self.group.handlers.map((name, number) => [name, number]));
  }

  ownerOf(id: TimerId): number {
    return checkedOwner(id, this.self.worker, this.workers);
  }

  add(
    worker: number,
    timeMs: number,
    handler: string,
    data: TimerData,
    onResult: unknown,
    options: TimerOptions | undefined,
  ): TimerId | null {
    checkInteger('worker', worker, 0, this.workers - 1);
    if (typeof data !== 'number') throw wrongType('data', data, 'a number');
    if (options !== undefined) checkTimerOptions(options, this.self.group.scale.maxMs);
    const command = addCommand(this.handlerNumber(handler), options?.missed);
    const listener = checkedListener(onResult);
    this.self.guard.checkOpen();
    return this.exchange
      .outbox(worker)
      .sendAdd(command, timeMs, options?.periodMs ?? ONE_SHOT, data, listener);
  }

  /** Sends a reset or a cancel. */
  change(command: number, id: TimerId, timeMs: number, onResult: unknown): boolean {
    const owner = this.ownerOf(id);
    const listener = checkedListener(onResult);
    this.self.guard.checkOpen();
    return this.exchange.outbox(owner).sendChange(command, id, timeMs, listener);
  }

  private handlerNumber(name: string): number {
    const number = this.handlerNumbers.get(name);
    if (number === undefined) throw badChoice('handler', name, this.self.group.handlers);
    return number;
  }
}

function checkedListener(onResult: unknown): Listener {
  if (onResult === undefined || onResult === null) return undefined;
  checkFunction('onResult', onResult);
  return onResult as Listener;
}
