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
    const { last } = this;
    item.previous = last;
    item.next = undefined;
    if (last === undefined) this.first = item;
    else last.next = item;
    this.last = item;
    this.length++;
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
}
