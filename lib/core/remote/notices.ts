// The listeners of a sender's `notify` timers on one target, by their ids.
//
// A target hands its slots out in order, so the low bits of an id make a good place in a table, and no id has to be
// hashed or boxed. The few timers that find their place taken go into a `Map`.

import type { OnResult, TimerId } from '../../util/base/types.js';
import type { Result } from '../ring/messages.js';

const MIN_CAPACITY = 16;
/** A larger table shrinks once it is almost empty. */
const KEPT_CAPACITY = 65_536;
const MAX_PLACES_PER_TIMER = 16;

export class Notices {
  size = 0;
  /** The index of the ring record that held the add of the timer that `take` has last found. */
  takenRecord = 0;
  /** 0 marks a free place. */
  private ids = new Float64Array(MIN_CAPACITY);
  private records = new Int32Array(MIN_CAPACITY);
  private listeners = new Array<OnResult<Result> | undefined>(MIN_CAPACITY).fill(undefined);
  private overflow = new Map<TimerId, { listener: OnResult<Result>; record: number }>();

  add(id: TimerId, listener: OnResult<Result>, record: number): void {
    if (2 * this.size >= this.ids.length) this.resize(4 * this.ids.length);
    const place = id & (this.ids.length - 1);
    this.size++;
    if (this.ids[place] !== 0) {
      this.overflow.set(id, { listener, record });
      return;
    }
    this.ids[place] = id;
    this.records[place] = record;
    this.listeners[place] = listener;
  }

  /** Removes a timer, and returns its listener. So the first end counts, and any later one is ignored. */
  take(id: TimerId): OnResult<Result> | undefined {
    const { ids, listeners } = this;
    const place = id & (ids.length - 1);
    if (ids[place] !== id) return this.takeFromOverflow(id);
    const listener = listeners[place];
    this.takenRecord = this.records[place];
    ids[place] = 0;
    listeners[place] = undefined;
    if (--this.size * MAX_PLACES_PER_TIMER < ids.length && ids.length > KEPT_CAPACITY)
      this.resize(ids.length / 4);
    return listener;
  }

  allIds(): TimerId[] {
    return [...this.ids.filter((id) => id !== 0), ...this.overflow.keys()] as TimerId[];
  }

  private takeFromOverflow(id: TimerId): OnResult<Result> | undefined {
    const timer = this.overflow.size === 0 ? undefined : this.overflow.get(id);
    if (timer === undefined) return undefined;
    this.overflow.delete(id);
    this.size--;
    this.takenRecord = timer.record;
    return timer.listener;
  }

  private resize(capacity: number): void {
    const { ids, records, listeners, overflow } = this;
    this.size = 0;
    this.ids = new Float64Array(capacity);
    this.records = new Int32Array(capacity);
    this.listeners = new Array(capacity).fill(undefined);
    this.overflow = new Map();
    for (let place = 0; place < ids.length; place++)
      if (ids[place] !== 0)
        this.add(ids[place] as TimerId, listeners[place] as OnResult<Result>, records[place]);
    for (const [id, { listener, record }] of overflow) this.add(id, listener, record);
  }
}
