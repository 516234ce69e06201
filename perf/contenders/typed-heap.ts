// A binary heap on typed arrays. A timer that re-arms replaces the top in place, which saves half the work.
import type { Contender, Setup, Timers } from '../contender.js';

class TypedHeap implements Timers {
  private readonly times: Float64Array;
  private readonly keys: Int32Array;
  /** Where each key is. Kept only if the workload resets or cancels. */
  private readonly places: Int32Array | undefined;
  private readonly onExpire: (key: number) => void;
  private size = 0;
  private now = 0;
  private isRearmed = false;

  constructor({ keys, changes, onExpire }: Setup) {
    this.times = new Float64Array(keys);
    this.keys = new Int32Array(keys);
    this.places = changes ? new Int32Array(keys) : undefined;
    this.onExpire = onExpire;
  }

  add(key: number, delayMs: number): void {
    this.siftUp(this.size++, key, this.now + delayMs);
  }

  reset(key: number, delayMs: number): void {
    this.replace((this.places as Int32Array)[key], key, this.now + delayMs);
  }

  cancel(key: number): void {
    this.removeAt((this.places as Int32Array)[key]);
  }

  /** The key is still on top: whatever its callback has added is due later. */
  rearm(key: number, delayMs: number): void {
    this.isRearmed = true;
    this.siftDown(0, key, this.now + delayMs);
  }

  step(timeMs: number): void {
    this.now = timeMs;
    while (this.size > 0 && this.times[0] <= timeMs) {
      this.isRearmed = false;
      this.onExpire(this.keys[0]);
      if (!this.isRearmed) this.removeAt(0);
    }
  }

  pending(): number {
    return this.size;
  }

  private removeAt(place: number): void {
    if (place !== --this.size) this.replace(place, this.keys[this.size], this.times[this.size]);
  }

  private replace(place: number, key: number, time: number): void {
    if (time < this.times[place]) this.siftUp(place, key, time);
    else this.siftDown(place, key, time);
  }

  private siftUp(start: number, key: number, time: number): void {
    let place = start;
    for (let parent = (place - 1) >> 1; place > 0 && time < this.times[parent]; parent = (place - 1) >> 1) {
      this.put(place, this.keys[parent], this.times[parent]);
      place = parent;
    }
    this.put(place, key, time);
  }

  private siftDown(start: number, key: number, time: number): void {
    const { times, size } = this;
    let place = start;
    for (let left = 2 * place + 1; left < size; left = 2 * place + 1) {
      // With no branch, since the CPU could not predict this one.
      const right = Math.min(left + 1, size - 1);
      const child = left + +(times[right] < times[left]);
      if (times[child] >= time) break;
      this.put(place, this.keys[child], times[child]);
      place = child;
    }
    this.put(place, key, time);
  }

  private put(place: number, key: number, time: number): void {
    this.times[place] = time;
    this.keys[place] = key;
    if (this.places !== undefined) this.places[key] = place;
  }
}

export default { name: 'typed-array heap', timers: (setup) => new TypedHeap(setup) } satisfies Contender;
