import { Actor } from 'htimer/actors';

export default class Cart extends Actor {
  items: string[] = [];

  add(item: string): number {
    if (typeof item !== 'string') throw new TypeError('an item is a string');
    // The items go with the timer, which outlives this thread. The field does not, so a cart that must
    // take more items after a death loads it from a database, in onStart.
    this.setTimer('abandon', 1000, [...this.items, item]);
    return this.items.push(item);
  }

  abandon(items: string[]): void {
    this.emit(items);
    this.end();
  }

  crash(): void {
    process.exit(1); // ends only this thread
  }
}
