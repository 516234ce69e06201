import { Actor } from 'htimer/actors';
import { ABANDON_MS, abandoned, type Item, type Receipt } from './cart.js';

export default class Cart extends Actor {
  count = 0;
  total = 0;

  add({ price }: Item): Receipt {
    this.setTimer('abandon', ABANDON_MS);
    this.total += price;
    return { count: ++this.count, total: this.total };
  }

  abandon(): void {
    abandoned();
  }
}
