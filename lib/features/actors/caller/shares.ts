// Shares `maxPendingCalls` as the scheduler shares its room, so that a key or a thread that is stuck leaves some for the others.

import { roomFor } from '../../../scheduler/internals.js';
import type { Linked, List } from '../../../util/containers/list.js';
import type { Key } from '../shared/types.js';

interface Holding extends Linked<Holding> {
  readonly key: Key;
  readonly weight: number;
}

export class Shares {
  free: number;
  private readonly byWorker: Int32Array;
  /** No key can have used up its share while most of the room is free, so keys are counted only from then on. */
  private byKey: Map<Key, number> | undefined = undefined;

  /** `holdings` lists all that has been taken and not given back. */
  constructor(
    private readonly room: number,
    private readonly threads: number,
    private readonly holdings: Pick<List<Holding>, 'first'>,
  ) {
    this.free = room;
    this.byWorker = new Int32Array(threads + 1);
  }

  heldOn(worker: number): number {
    return this.byWorker[worker];
  }

  heldBy(key: Key): number {
    if (this.byKey === undefined) {
      this.byKey = new Map();
      for (let one = this.holdings.first; one !== undefined; one = one.next)
        this.byKey.set(one.key, this.heldBy(one.key) + one.weight);
    }
    return this.byKey.get(key) ?? 0;
  }

  /** Returns false if there is no room. Among several threads a key counts twice, and so leaves its thread some. */
  take(key: Key, worker: number, weight: number): boolean {
    if (roomFor(2 * (this.room - this.free), this.free) <= 0) {
      const ofKey = this.heldBy(key);
      if (roomFor(this.threads === 1 ? ofKey : Math.max(2 * ofKey, this.byWorker[worker]), this.free) <= 0)
        return false;
    }
    this.count(key, worker, weight);
    return true;
  }

  count(key: Key, worker: number, weight: number): void {
    this.byWorker[worker] += weight;
    this.free -= weight;
    if (this.byKey === undefined) return;
    const ofKey = this.heldBy(key) + weight;
    if (this.free === this.room) this.byKey = undefined;
    else if (ofKey === 0) this.byKey.delete(key);
    else this.byKey.set(key, ofKey);
  }
}
