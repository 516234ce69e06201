// A heap of keys by their deadlines, with which a full map of mixed spans finds an entry that has expired. A key stays in
// it when its entry goes or is put off, so a time in here is only the earliest at which that key may have expired.

export class Soonest<Key> {
  private readonly times: number[] = [];
  private readonly keys: Key[] = [];

  size(): number {
    return this.times.length;
  }

  hasAnyBy(timeMs: number): boolean {
    return this.times[0] <= timeMs;
  }

  add(key: Key, timeMs: number): void {
    let place = this.times.length;
    for (let above = (place - 1) >> 1; place > 0 && this.times[above] > timeMs; above = (place - 1) >> 1) {
      this.put(place, this.keys[above], this.times[above]);
      place = above;
    }
    this.put(place, key, timeMs);
  }

  takeFirst(): Key {
    const { times, keys } = this;
    const [first, key, timeMs] = [keys[0], keys.pop() as Key, times.pop() as number];
    let place = 0;
    for (let below = 1; below < times.length; below = 2 * place + 1) {
      if (times[below + 1] < times[below]) below++;
      if (times[below] >= timeMs) break;
      this.put(place, keys[below], times[below]);
      place = below;
    }
    if (times.length > 0) this.put(place, key, timeMs);
    return first;
  }

  private put(place: number, key: Key, timeMs: number): void {
    this.keys[place] = key;
    this.times[place] = timeMs;
  }
}
