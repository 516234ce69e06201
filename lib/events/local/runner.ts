// Runs the handlers of one worker, by priority, and ends their events.

import type { Callbacks } from '../../manager/inside.js';
import { type Event, RUNNING } from './event.js';
import type { EventHandler, Stage } from './stage.js';

/** A busy worker looks for idle peers after this many events of a queue that it can lend from. */
const EVENTS_PER_LOOK = 8;

/** A queue that this worker serves. */
export interface Duty {
  readonly stage: Stage;
  readonly handler: EventHandler;
}

/** What a runner needs from its own worker. */
export interface RunnerOwner {
  /** Takes the first ready event, if it may begin. */
  admit(stage: Stage): Event | undefined;
  lendFrom(stage: Stage): void;
  begin(event: Event): void;
  /** The handler has returned or thrown. */
  finish(event: Event, hasFailed: boolean): void;
  /** The handler's promise has settled, outside any manage call. */
  finishLater(event: Event, hasFailed: boolean): void;
}

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | null)?.then === 'function';

export class Runner {
  private readonly callbacks: Callbacks;
  private readonly owner: RunnerOwner;
  /** By priority. */
  private duties: Duty[];
  private sinceLook = 0;

  constructor(callbacks: Callbacks, owner: RunnerOwner, duties: readonly Duty[]) {
    this.callbacks = callbacks;
    this.owner = owner;
    this.duties = [...duties].sort((a, b) => a.stage.priority - b.stage.priority);
  }

  /** No handler starts after this. */
  stop(): void {
    this.duties = [];
  }

  hasWork(): boolean {
    return this.firstReady() < this.duties.length;
  }

  needsHelp(): boolean {
    return this.duties.some(({ stage }) => stage.needsHelp());
  }

  /** Runs up to `limit` handlers, and returns how many. */
  run(limit: number): number {
    const { owner } = this;
    for (const { stage } of this.duties) if (stage.canLend && stage.ready.length > 0) owner.lendFrom(stage);
    let runs = 0;
    while (runs < limit && this.callbacks.mayCall()) {
      const place = this.firstReady();
      if (place === this.duties.length) break;
      const duty = this.duties[place];
      const event = owner.admit(duty.stage);
      if (event === undefined) continue;
      runs++;
      this.yieldToEquals(place);
      this.callbacks.call(this.handle, duty.handler, event);
      if (duty.stage.canLend && (++this.sinceLook >= EVENTS_PER_LOOK || duty.stage.needsHelp()))
        this.lookForHelp(duty.stage);
    }
    return runs;
  }

  private lookForHelp(stage: Stage): void {
    this.sinceLook = 0;
    if (stage.ready.length > 0 && this.duties.length > 0) this.owner.lendFrom(stage);
  }

  private firstReady(): number {
    const { duties } = this;
    let place = 0;
    while (place < duties.length && !duties[place].stage.canRun()) place++;
    return place;
  }

  /** Moves a duty behind the others of its priority. */
  private yieldToEquals(start: number): void {
    const { duties } = this;
    const duty = duties[start];
    for (
      let place = start;
      place + 1 < duties.length && duties[place + 1].stage.priority === duty.stage.priority;
      place++
    ) {
      duties[place] = duties[place + 1];
      duties[place + 1] = duty;
    }
  }

  /** A throw or a rejection passes through, and so is treated as any callback's is. */
  private readonly handle = (handler: EventHandler, event: Event): unknown => {
    const { owner } = this;
    event.phase = RUNNING;
    owner.begin(event);
    let later: Promise<unknown> | undefined;
    try {
      const returned = handler(event);
      if (returned !== undefined && isThenable(returned)) later = Promise.resolve(returned);
    } catch (error) {
      owner.finish(event, true);
      throw error;
    }
    return later === undefined ? owner.finish(event, false) : this.await(event, later);
  };

  private await(event: Event, promise: Promise<unknown>): Promise<void> {
    event.stage.hold(event);
    return promise.then(
      () => this.owner.finishLater(event, false),
      (error) => {
        this.owner.finishLater(event, true);
        throw error;
      },
    );
  }
}
