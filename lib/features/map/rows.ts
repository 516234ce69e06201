// A map's entries, in columns. An object for each entry would take three times the memory.

/** No entry has this row. */
export const NO_ROW = 0;

const MIN_ROWS = 8;
/** Tables of up to this many rows are not worth shrinking. */
const KEPT_ROWS = 256;

/** Whatever keeps something for each row. */
export interface Columns {
  resize(capacity: number): void;
  /** Moves an entry to a row that is free. */
  relocate(from: number, to: number): void;
}

export function resized<Item>(items: (Item | undefined)[], length: number): (Item | undefined)[] {
  if (length <= items.length) return items.slice(0, length);
  return items.concat(new Array<undefined>(length - items.length));
}

/** Fills a new column from the old one, as far as both reach. */
export function copied<Numbers extends Int32Array | Uint32Array | Float64Array>(
  from: Numbers,
  to: Numbers,
): Numbers {
  to.set(from.subarray(0, to.length));
  return to;
}

export class Rows<Value> {
  /** A free row holds the number of the next free one. */
  private values: unknown[] = [undefined];
  /** Made for the first entry that has a time to live of its own. */
  private ttls: Float64Array | undefined = undefined;
  private firstFree = NO_ROW;

  constructor(private readonly usualTtlMs: number) {}

  isFull(): boolean {
    return this.firstFree === NO_ROW;
  }

  /** Whether a table that needs no more than this many rows should shrink. */
  exceeds(rows: number): boolean {
    return this.values.length > KEPT_ROWS && this.values.length > rows;
  }

  /** The table must not be full. */
  take(): number {
    const row = this.firstFree;
    this.firstFree = this.values[row] as number;
    return row;
  }

  release(row: number): void {
    this.values[row] = this.firstFree;
    this.firstFree = row;
  }

  value(row: number): Value {
    return this.values[row] as Value;
  }

  setValue(row: number, value: Value): void {
    this.values[row] = value;
  }

  ttlMs(row: number): number {
    return this.ttls === undefined ? this.usualTtlMs : this.ttls[row];
  }

  setTtl(row: number, ttlMs: number): void {
    if (this.ttls === undefined && ttlMs === this.usualTtlMs) return;
    this.ttls ??= new Float64Array(this.values.length).fill(this.usualTtlMs);
    this.ttls[row] = ttlMs;
  }

  grow(share: number, others: Columns[]): void {
    const old = this.values.length;
    const capacity = old + Math.max(MIN_ROWS, Math.floor(old * share));
    this.resize(capacity, others);
    for (let row = capacity - 1; row >= old; row--) this.release(row);
  }

  /** Leaves no row free, by moving the entries of the high rows into the gaps. `index` has each key's row. */
  shrink<Key>(index: Map<Key, number>, others: Columns[]): void {
    const capacity = index.size + 1;
    const isUsed = new Uint8Array(capacity);
    for (const row of index.values()) if (row < capacity) isUsed[row] = 1;
    let gap = NO_ROW;
    index.forEach((row, key) => {
      if (row < capacity) return;
      do gap++;
      while (isUsed[gap] === 1);
      this.values[gap] = this.values[row];
      this.setTtl(gap, this.ttlMs(row));
      for (const columns of others) columns.relocate(row, gap);
      index.set(key, gap);
    });
    this.firstFree = NO_ROW;
    this.resize(capacity, others);
  }

  private resize(capacity: number, others: Columns[]): void {
    for (const columns of others) columns.resize(capacity);
    if (this.ttls !== undefined) this.ttls = copied(this.ttls, new Float64Array(capacity));
    this.values = resized(this.values, capacity);
  }
}
