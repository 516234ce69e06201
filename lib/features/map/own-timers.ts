// The deadlines of entries that each have a timer, unless they never expire.
//
// A timer's argument is its entry's key, and a pending timer with the callback `onDue` always belongs to the
// present entry of that key. The reverse does not hold: a program can cancel any timer that `pendingTimers`
// lists, and the slot then goes to another. So a row's slot is checked before each use.

import { type Internals, ownCallback } from '../../core/manager/internals.js';
import { type Deadlines, NO_SLOT, NS_PER_MS, runLate, tickOf } from './deadlines.js';
import { copied } from './rows.js';

const MAX_LEAD = 0xffff_ffff;

// A row has its timer's slot, and its lead: how long before that timer's tick the deadline comes.
const WORDS = 2;
const SLOT = 0;
const LEAD = 1;

export class OwnTimers<Key> implements Deadlines<Key> {
  readonly growth = 0.125;
  readonly maxRowsEach = 4;
  private words = new Uint32Array(WORDS);
  private readonly time = this.internals.context.time;
  private readonly onDue = ownCallback((key: Key) => this.expire(key));
  /** The unit of a lead. It is 1 ns, unless a tick has too many of those for a word. */
  private readonly leadNs = Math.ceil((this.time.scale.tickMs * NS_PER_MS) / MAX_LEAD);
  /** How many rows have a slot. The manager refers to the map only while there are some. */
  private timed = 0;
  private unsubscribe: (() => void) | undefined = undefined;
  /** Once the manager has closed, what its timers knew. */
  private lastDeadlines: Map<Key, number> | undefined = undefined;

  /** `index` has each key's row. `expire` must `end` the key's entry. */
  constructor(
    private readonly internals: Internals,
    private readonly index: ReadonlyMap<Key, number>,
    private readonly expire: (key: Key) => void,
  ) {}

  of(key: Key, row: number): number {
    const slot = this.slot(row);
    if (slot === NO_SLOT) return Infinity;
    if (this.lastDeadlines !== undefined) return this.lastDeadlines.get(key) as number;
    const leadMs = (this.words[row * WORDS + LEAD] * this.leadNs) / NS_PER_MS;
    return this.internals.slots.deadlineIfHeld(slot, this.onDue, key) - leadMs;
  }

  willExpire(key: Key, row: number): boolean {
    return this.lastDeadlines === undefined && Number.isFinite(this.of(key, row));
  }

  begin(key: Key, row: number, deadlineMs: number): void {
    this.words[row * WORDS + SLOT] = NO_SLOT;
    if (deadlineMs === Infinity) return;
    const tick = tickOf(this.time, deadlineMs);
    this.words[row * WORDS + SLOT] = this.internals.slots.addAt(tick, this.onDue, key === 0 ? 0 : key);
    this.setLead(row, tick, deadlineMs);
    if (this.timed++ === 0) this.unsubscribe = this.internals.onClosed(this.keepDeadlines);
  }

  move(key: Key, row: number, deadlineMs: number): void {
    if (this.slot(row) === NO_SLOT) {
      this.begin(key, row, deadlineMs);
    } else if (deadlineMs === Infinity) {
      this.end(key, row, undefined);
    } else {
      const tick = tickOf(this.time, deadlineMs);
      this.internals.slots.move(this.slot(row), tick);
      this.setLead(row, tick, deadlineMs);
    }
  }

  end(key: Key, row: number, late: (() => void) | undefined): void {
    const slot = this.slot(row);
    if (slot === NO_SLOT) return;
    if (late !== undefined) this.internals.slots.redirect(slot, runLate, late);
    else if (this.willExpire(key, row)) this.internals.slots.cancel(slot);
    this.words[row * WORDS + SLOT] = NO_SLOT;
    this.lastDeadlines?.delete(key);
    if (--this.timed === 0) this.unsubscribe?.();
  }

  resize(capacity: number): void {
    this.words = copied(this.words, new Uint32Array(capacity * WORDS));
  }

  relocate(from: number, to: number): void {
    this.words[to * WORDS + SLOT] = this.slot(from);
    this.words[to * WORDS + LEAD] = this.words[from * WORDS + LEAD];
  }

  private slot(row: number): number {
    return this.words[row * WORDS + SLOT];
  }

  /** Rounds down, so that an entry is never hidden early. */
  private setLead(row: number, tick: number, deadlineMs: number): void {
    const aheadNs = (this.time.scale.toMs(tick) - deadlineMs) * NS_PER_MS;
    this.words[row * WORDS + LEAD] = Math.max(Math.floor((aheadNs + 0.5) / this.leadNs), 0);
  }

  private readonly keepDeadlines = (): void => {
    this.lastDeadlines ??= new Map(Array.from(this.index, ([key, row]) => [key, this.of(key, row)]));
  };
}
