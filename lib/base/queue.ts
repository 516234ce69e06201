const FIRST_CAPACITY = 8;

/** A first-in, first-out queue. An array's `shift` copies a long one. */
export class Queue<Item> {
  length = 0;
  private items = new Array<Item | undefined>(FIRST_CAPACITY).fill(undefined);
  private head = 0;

  push(item: Item): void {
    if (this.length === this.items.length) {
      const { items, head } = this;
      this.items = items.slice(head).concat(items.slice(0, head), new Array(items.length).fill(undefined));
      this.head = 0;
    }
    this.items[(this.head + this.length++) & (this.items.length - 1)] = item;
  }

  clear(): void {
    while (this.length > 0) this.shift();
  }

  /** The queue must not be empty. */
  peek(): Item {
    return this.items[this.head] as Item;
  }

  /** The queue must not be empty. */
  shift(): Item {
    const item = this.peek();
    this.items[this.head] = undefined;
    this.head = (this.head + 1) & (this.items.length - 1);
    this.length--;
    return item;
  }
}
