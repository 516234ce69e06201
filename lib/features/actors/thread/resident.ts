// All that a thread has of one key. A key that has no instance, no timer and nothing to do has no resident.

import { type Linked, List } from '../../../util/containers/list.js';
import { NamedTimers } from '../../../util/containers/named-timers.js';
import type { RunPlan } from '../shared/kept-timer.js';
import type { Key } from '../shared/types.js';
import type { Instance } from './methods.js';

/** The part of a timer that lies on the heap. Its entry has its deadline, its arguments and its stage. */
export class ActorTimer {
  /** Its slot in the manager while it is armed, and then what waits for its turn. */
  due: number | DueTimer | undefined = undefined;

  /** `plan` is undefined for a plain timer with no arguments. */
  constructor(
    readonly owner: Resident,
    readonly name: string,
    public plan: (RunPlan & { readonly hasArgs?: true }) | undefined,
    public entry: number,
  ) {}
}

/** Something that needs a turn of its key. */
export class Task implements Linked<Task> {
  /** Whether it is in its key's line. */
  isWaiting = false;
  previous: Task | undefined = undefined;
  next: Task | undefined = undefined;

  constructor(readonly owner: Resident) {}
}

/** It is void once it is no longer its timer's `due`. */
export class DueTimer extends Task {
  constructor(readonly timer: ActorTimer) {
    super(timer.owner);
  }
}

export class WaitingCall extends Task {
  constructor(
    owner: Resident,
    readonly slot: number,
    readonly ticket: number,
    readonly message: Uint8Array,
  ) {
    super(owner);
  }
}

/** What only a key with periodic timers, or with starts that fail, needs. */
export class History {
  /** The starts that have failed in a row while a timer was waiting, and the threads that have died in them. */
  failures = 0;
  deaths = 0;
  nextStartMs = 0;
  shortestPeriodMs = Infinity;
  /** Periods that the key has missed before this are its own doing, and are not made up. */
  slowUntilMs = 0;
}

// What `idleSlot` may be in place of a slot.
export const NOT_IDLING = -1;
export const IS_IDLE = -2;

export class Resident extends NamedTimers<ActorTimer> {
  instance: Instance | undefined = undefined;
  /** The turn that is under way. */
  turn: object | undefined = undefined;
  /** The tasks that wait for that turn to end. It is never empty. */
  line: List<Task> | undefined = undefined;
  /** The slot of the timer for `idleMs`. */
  idleSlot = NOT_IDLING;
  history: History | undefined = undefined;

  constructor(readonly key: Key) {
    super();
  }

  isUnused(): boolean {
    return (
      this.instance === undefined && !this.hasTimers() && this.turn === undefined && this.line === undefined
    );
  }

  needHistory(): History {
    this.history ??= new History();
    return this.history;
  }

  join(task: Task): void {
    this.line ??= new List();
    this.line.push(task);
    task.isWaiting = true;
  }

  leave(task: Task): void {
    if (!task.isWaiting) return;
    task.isWaiting = false;
    this.line?.remove(task);
    if (this.line?.length === 0) this.line = undefined;
  }
}
