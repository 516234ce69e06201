// The deadlines of entries that all have one time to live. They expire in the order in which they were started,
// so they wait in a line, and only its head needs a timer. That timer stays when the head leaves, and so may come up
// too soon. It is only for a manager that the program cannot see, whose timers nobody counts or cancels.

import { type Internals, ownCallback } from '../../core/manager/internals.js';
import { Chain } from './chain.js';
import { type Deadlines, NO_SLOT, runLate, tickOf } from './deadlines.js';
import { copied, NO_ROW } from './rows.js';

export class Line<Key> implements Deadlines<Key> {
  /** Even half empty, these columns are smaller than a timer for each entry. */
  readonly growth = 1;
  readonly maxRowsEach = 8;
  private readonly chain = new Chain<Key>();
  private times = new Float64Array(1);
  private length = 0;
  private slot = NO_SLOT;

  /** `expire` must `end` the key's entry. */
  constructor(
    private readonly internals: Internals,
    private readonly expire: (key: Key) => void,
  ) {}

  of(_key: Key, row: number): number {
    return this.times[row];
  }

  willExpire(): boolean {
    return true;
  }

  begin(key: Key, row: number, deadlineMs: number): void {
    this.times[row] = deadlineMs;
    if (this.slot === NO_SLOT) this.arm(this.length === 0 ? row : this.chain.first());
    this.chain.append(key, row);
    this.length++;
  }

  move(_key: Key, row: number, deadlineMs: number): void {
    this.times[row] = deadlineMs;
    this.chain.moveToEnd(row);
  }

  end(_key: Key, row: number, late: (() => void) | undefined): void {
    if (late !== undefined) this.internals.slots.addAt(this.tickIn(row), runLate, late);
    this.chain.remove(row);
    if (--this.length === 0) this.disarm();
  }

  /** Gives every entry to `heir`, which has no rows yet. If that throws, the line stays as it was. */
  handOver(heir: Deadlines<Key>): void {
    const { chain, times } = this;
    heir.resize(times.length);
    let row = chain.first();
    try {
      for (; row !== NO_ROW; row = chain.after(row)) heir.begin(chain.key(row), row, times[row]);
    } catch (error) {
      for (let given = chain.first(); given !== row; given = chain.after(given)) {
        heir.end(chain.key(given), given, undefined);
      }
      throw error;
    }
    this.length = 0;
    this.disarm();
  }

  resize(capacity: number): void {
    this.chain.resize(capacity);
    this.times = copied(this.times, new Float64Array(capacity));
  }

  relocate(from: number, to: number): void {
    this.chain.relocate(from, to);
    this.times[to] = this.times[from];
  }

  private tickIn(row: number): number {
    return tickOf(this.internals.context.time, this.times[row]);
  }

  private arm(row: number): void {
    this.slot = this.internals.slots.addAt(this.tickIn(row), Line.onDue, this);
  }

  private disarm(): void {
    if (this.slot !== NO_SLOT) this.internals.slots.cancel(this.slot);
    this.slot = NO_SLOT;
  }

  /** Each entry is a callback of its own, so that a driver can end its slice between any two. */
  private expireDue(): void {
    const { chain } = this;
    const { callbacks, time } = this.internals.context;
    const lastTick = Math.min(time.currentTick, callbacks.lastTick());
    this.slot = NO_SLOT;
    try {
      // The count ends the loop if listeners keep setting entries that are due at once.
      for (let left = this.length; left > 0 && this.length > 0 && callbacks.mayCall(); left--) {
        if (this.tickIn(chain.first()) > lastTick) break;
        callbacks.call(this.expire, chain.key(chain.first()), undefined);
      }
    } finally {
      if (this.slot === NO_SLOT && this.length > 0) this.arm(chain.first());
    }
  }

  private static readonly onDue = ownCallback((line: Line<unknown>) => line.expireDue());
}
