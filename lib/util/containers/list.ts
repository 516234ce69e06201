export interface Linked<Item> {
  previous: Item | undefined;
  next: Item | undefined;
}

/** A doubly linked list whose links lie in its items, so an item is in one list at a time. */
export class List<Item extends Linked<Item>> {
  first: Item | undefined = undefined;
  private last: Item | undefined = undefined;
  length = 0;

  push(item: Item): void {
    this.link(item, this.last, undefined);
  }

  unshift(item: Item): void {
    this.link(item, undefined, this.first);
  }

  shift(): Item | undefined {
    const { first } = this;
    if (first !== undefined) this.remove(first);
    return first;
  }

  remove(item: Item): void {
    const { previous, next } = item;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    item.previous = undefined;
    item.next = undefined;
    this.length--;
  }

  toArray(): Item[] {
    const items: Item[] = [];
    for (let item = this.first; item !== undefined; item = item.next) items.push(item);
    return items;
  }

  /** Empties the list into an array. */
  drain(): Item[] {
    return Array.from({ length: this.length }, () => this.shift() as Item);
  }

  private link(item: Item, previous: Item | undefined, next: Item | undefined): void {
    item.previous = previous;
    item.next = next;
    if (previous === undefined) this.first = item;
    else previous.next = item;
    if (next === undefined) this.last = item;
    else next.previous = item;
    this.length++;
  }
}
