// The work of the actors workloads, which every side does: a cart counts an item, and moves its timer.
export interface Item {
  name: string;
  price: number;
}

export interface Receipt {
  count: number;
  total: number;
}

export const ABANDON_MS = 600_000;

export function abandoned(): never {
  throw new Error('a cart was not meant to be abandoned');
}
