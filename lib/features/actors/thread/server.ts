// One thread's actors, as a source of work for its manager. It takes calls and timers in the order in which they have come.

import { type Internals, internalsOf, type KeptEntries } from '../../../core/manager/internals.js';
import type { TimerManager } from '../../../core/manager/timer-manager.js';
import type { PeerListener } from '../../../core/member/bell-reader.js';
import { NOW, type WorkSource } from '../../../util/base/work.js';
import { Queue } from '../../../util/containers/queue.js';
import { Board } from '../shared/board.js';
import { PipeReader, PipeWriter } from '../shared/pipe.js';
import * as protocol from '../shared/protocol.js';
import { Instances } from './instances.js';
import type { Methods } from './methods.js';
import { Replies } from './replies.js';
import { DueTimer, type Resident } from './resident.js';
import { takeOver } from './takeover.js';
import { KeyTurns } from './turns.js';

export class Server implements WorkSource, PeerListener {
  readonly replies: Replies;
  readonly turns: KeyTurns;
  private readonly manager: Internals;
  private readonly reader: PipeReader;
  private readonly writer: PipeWriter;
  private readonly instances: Instances;
  /** A number stands for the calls in the pipe up to that position. */
  private readonly ready = new Queue<DueTimer | Resident | number>();
  private seen = 0;
  private takeover: Generator<void> | undefined;
  /** It is false until the timers are taken over, and the caller has had a turn to add its listeners. */
  private isServing = false;
  private isClosing = false;

  /** Something must then drive the manager. `wakeHere` is for a caller on this same thread. */
  constructor(methods: Methods, timers: TimerManager, setup: protocol.ThreadSetup, wakeHere?: () => void) {
    const manager = internalsOf(timers);
    const { member } = manager.context;
    const ringCaller = protocol.ringerOf(setup.group, member.worker, protocol.CALLER, wakeHere);
    this.manager = manager;
    const board = new Board(setup.board, setup.workers.length);
    this.reader = new PipeReader(setup.pipes.calls, ringCaller);
    this.writer = new PipeWriter(setup.pipes.replies, ringCaller);
    this.replies = new Replies(member, this.writer, board, setup.maxDataBytes);
    this.instances = new Instances(manager, methods, setup, this.replies, board, this.add);
    this.turns = new KeyTurns(this.instances);
    this.takeover = takeOver(manager.keptEntries as KeptEntries, this.instances);
    member.bell.subscribe(this);
    manager.addSource(this);
  }

  lookAt(): void {
    if (!this.instances.isOpen()) return;
    this.writer.flush();
    if (!this.isServing && !this.beginServing()) return;
    this.replies.release(this.turns.resume);
    const published = this.reader.published();
    if (published !== this.seen) this.add(published);
    this.seen = published;
  }

  work(limit: number): number {
    const { callbacks, time } = this.manager.context;
    if (limit === 0 || !callbacks.mayCall()) return 0;
    if (this.takeover !== undefined) return this.stepTakeover(this.takeover);
    const hung = this.turns.timeouts.overdueAt(Math.min(time.currentTick, callbacks.lastTick()));
    if (hung !== undefined) callbacks.call(this.turns.giveUp, hung.run, undefined);
    let runs = hung === undefined ? 0 : 1;
    for (; runs < limit && this.hasWork() && callbacks.mayCall(); runs++)
      callbacks.call(this.step, undefined, undefined);
    if (this.instances.isOpen()) this.reader.release();
    if (this.isClosing || !this.turns.haveAllEnded()) return runs;
    this.isClosing = true;
    callbacks.call(this.finishClose, undefined, undefined);
    return Math.max(runs, 1);
  }

  nextWorkTick(): number {
    return this.takeover !== undefined || this.hasWork() ? NOW : this.turns.timeouts.nextTick();
  }

  private readonly add = (what: DueTimer | Resident | number): void => {
    this.ready.push(what);
    this.manager.context.agenda.expectWorkAt(NOW);
  };

  private hasWork(): boolean {
    return this.isServing && (this.ready.length > 0 || this.turns.hasWork());
  }

  private stepTakeover(takeover: Generator<void>): number {
    if (takeover.next().done) {
      this.takeover = undefined;
      this.replies.send(protocol.READY);
      this.lookAt();
    }
    return 1;
  }

  private beginServing(): boolean {
    this.isServing = this.takeover === undefined && !this.instances.board.isHeld();
    this.instances.timers.readyMs = this.instances.timers.now();
    if (this.isServing) this.manager.context.agenda.expectWorkAt(NOW);
    return this.isServing;
  }

  /** What has waited for its key is older than all that is ready, and so goes first. */
  private readonly step = (): void => {
    const { ready, turns, reader } = this;
    if (turns.hasWork()) return void turns.proceed();
    const next = ready.peek();
    const isMessage = typeof next === 'number' && reader.next();
    if (typeof next !== 'number' || reader.isAt(next)) ready.shift();
    if (next instanceof DueTimer) turns.addExpiry(next);
    else if (typeof next !== 'number') turns.proceed(next);
    else if (isMessage && protocol.kindIn(reader.tag) === protocol.CALL) turns.addCall(reader);
    else if (isMessage && reader.tag === protocol.CLOSE) turns.endAll();
    else if (isMessage) turns.withdrawCall(protocol.slotIn(reader.tag));
  };

  private readonly finishClose = async (): Promise<void> => {
    try {
      await this.instances.methods.Class.onClose?.();
    } catch (error) {
      this.replies.fault(undefined, error);
    }
    this.replies.send(protocol.CLOSE);
  };
}
