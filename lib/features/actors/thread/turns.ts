// Gives each key one turn at a time. A task that finds its key free begins at once, and any other waits in the key's line.

import { Timeouts } from '../../../scheduler/internals.js';
import { show } from '../../../util/base/check.js';
import { TimerError } from '../../../util/base/errors.js';
import { NOW } from '../../../util/base/work.js';
import { List } from '../../../util/containers/list.js';
import { Queue } from '../../../util/containers/queue.js';
import { Decoder } from '../codec/decoder.js';
import type { Ticket } from '../shared/board.js';
import type { PipeReader } from '../shared/pipe.js';
import { slotIn } from '../shared/protocol.js';
import type { EndReason, Key } from '../shared/types.js';
import type { Instances } from './instances.js';
import { type DueTimer, IS_IDLE, type Resident, type Task, WaitingCall } from './resident.js';
import { mayWake } from './start.js';
import { type IncomingCall, type Step, Turn } from './turn.js';

export class KeyTurns {
  /** The turns that are awaiting something, and their deadlines by `hangMs`. */
  readonly awaiting = new List<Turn>();
  readonly timeouts = new Timeouts<Turn>(this.instances.manager.context, [this.instances.setup.hangMs]);
  /** The keys that have no turn, and may need one. */
  private readonly resumed = new Queue<Resident>();
  private readonly waitingCalls = new Map<number, WaitingCall>();
  /** Set once the last call has come. From then on each instance ends as soon as it has nothing to do. */
  private isEndingAll = false;
  /** The `onEnd` hooks that are under way, how many may be, and the keys that wait for that. */
  private readonly ends = new Set<Turn>();
  private concurrency = Infinity;
  private readonly toEnd = new Queue<Resident>();

  constructor(private readonly instances: Instances) {}

  /** Takes the call that the reader has found. */
  addCall(reader: PipeReader): void {
    const ticket = { slot: slotIn(reader.tag), ticket: reader.ticket };
    const decoder = new Decoder(reader.memory.bytes, reader.start);
    const owner = this.instances.residentOf(decoder.value() as Key);
    if (this.isFree(owner)) return void this.call(owner, ticket, decoder);
    const call = new WaitingCall(owner, ticket.slot, ticket.ticket, reader.take());
    this.waitingCalls.set(call.slot, call);
    owner.join(call);
  }

  withdrawCall(slot: number): void {
    const call = this.waitingCalls.get(slot);
    if (call !== undefined && this.waitingCalls.delete(slot)) call.owner.leave(call);
  }

  addExpiry(expiry: DueTimer): void {
    if (expiry.timer.due !== expiry) return;
    if (this.isFree(expiry.owner)) this.begin(expiry);
    else expiry.owner.join(expiry);
  }

  endAll(): void {
    this.isEndingAll = true;
    this.concurrency = this.instances.board.concurrency();
    for (const owner of this.instances.residents.values())
      if (owner.instance !== undefined) this.resume(owner);
  }

  /** Whether the last hook of a close is over. */
  haveAllEnded(): boolean {
    return this.isEndingAll && this.instances.count === 0 && this.awaiting.length === 0 && !this.hasWork();
  }

  readonly resume = (owner: Resident): void => {
    this.resumed.push(owner);
    this.instances.manager.context.agenda.expectWorkAt(NOW);
  };

  hasWork(): boolean {
    return this.resumed.length > 0 || (this.toEnd.length > 0 && this.ends.size < this.concurrency);
  }

  /** Gives a key whatever turn it needs. It may need none, or have one by now. */
  proceed(owner: Resident = (this.resumed.length > 0 ? this.resumed : this.toEnd).shift()): void {
    const { instances } = this;
    const task = owner.line?.first;
    if (owner.turn !== undefined) return;
    if (instances.isEnding(owner)) this.end(owner, 'ended');
    else if (task !== undefined) instances.replies.parks(owner) || this.begin(task);
    else if (owner.instance === undefined) instances.forgetIfUnused(owner);
    else if (this.isEndingAll || owner.idleSlot === IS_IDLE)
      this.end(owner, this.isEndingAll ? 'closed' : 'idle');
  }

  /** A key that is not free is sure to proceed later. */
  private isFree(owner: Resident): boolean {
    const { instances } = this;
    return (
      owner.turn === undefined &&
      owner.line === undefined &&
      !instances.isEnding(owner) &&
      !instances.replies.parks(owner)
    );
  }

  private begin(task: Task): void {
    const { instances } = this;
    const { owner } = task;
    owner.leave(task);
    if (task instanceof WaitingCall) {
      const decoder = new Decoder(task.message);
      decoder.value();
      this.waitingCalls.delete(task.slot);
      return void this.call(owner, task, decoder);
    }
    const { timer } = task as DueTimer;
    const mayRun =
      !instances.board.isClosing() &&
      (owner.instance !== undefined || mayWake(timer, instances.timers, instances.replies));
    if (!mayRun) return void this.passOn(owner);
    const turn = new Turn(instances, owner, undefined, timer);
    this.follow(turn, turn.run());
  }

  /** `decoder` has got as far as the method's name. */
  private call(owner: Resident, ticket: Ticket, decoder: Decoder): void {
    const { instances } = this;
    if (!instances.board.begin(ticket)) return void this.passOn(owner);
    let call: IncomingCall;
    try {
      const name = decoder.name();
      const method = instances.methods.get(name);
      const args = decoder.value() as unknown[];
      const context = instances.setup.hasContext ? decoder.value() : undefined;
      call = { slot: ticket.slot, ticket: ticket.ticket, name, method, args, context };
    } catch (error) {
      instances.replies.answer(ticket, instances.replies.failure(error));
      return void this.passOn(owner);
    }
    const turn = new Turn(instances, owner, call, undefined);
    this.follow(turn, turn.run());
  }

  private end(owner: Resident, reason: EndReason): void {
    if (reason === 'closed' && this.ends.size >= this.concurrency) return void this.toEnd.push(owner);
    const turn = new Turn(this.instances, owner, undefined, undefined);
    const step = turn.end(reason);
    if (step !== undefined) this.ends.add(turn);
    this.follow(turn, step);
  }

  private follow(turn: Turn, step: Step): void {
    if (step === undefined) return void this.passOn(turn.owner);
    this.awaiting.push(turn);
    turn.timeout = this.timeouts.add(turn, 0);
    this.instances.manager.context.agenda.expectWorkAt(this.timeouts.nextTick());
    void step.then(() => turn.owner.turn === turn && this.afterAwaiting(turn));
  }

  private afterAwaiting(turn: Turn): void {
    this.awaiting.remove(turn);
    if (turn.timeout !== undefined) this.timeouts.remove(turn.timeout);
    this.ends.delete(turn);
    this.passOn(turn.owner);
  }

  private passOn(owner: Resident): void {
    owner.turn = undefined;
    const mayEnd = this.isEndingAll || owner.idleSlot === IS_IDLE || this.instances.isEnding(owner);
    if (owner.line !== undefined || mayEnd) this.resume(owner);
    else if (owner.instance === undefined) this.instances.forgetIfUnused(owner);
  }

  readonly giveUp = (turn: Turn): void => {
    const message = `actor ${show(turn.owner.key)} has awaited something for hangMs (${this.instances.setup.hangMs} ms), and was dropped`;
    turn.giveUp(Object.assign(new TimerError('ERR_HTIMER_WORKER_HUNG', message), { hasBegun: true }));
    this.afterAwaiting(turn);
  };
}
