// The peers' carts. Node's timers have their best case, which is one duration and `refresh`.
import { ABANDON_MS, abandoned, type Item, type Receipt } from './cart.js';

export interface Order {
  key: number;
  item: Item;
}

const carts = new Map<number, Receipt & { timer: NodeJS.Timeout }>();

export function add(key: number, { price }: Item): Receipt {
  let cart = carts.get(key);
  if (cart === undefined) {
    cart = { count: 0, total: 0, timer: setTimeout(abandoned, ABANDON_MS) };
    carts.set(key, cart);
  } else {
    cart.timer.refresh();
  }
  cart.total += price;
  return { count: ++cart.count, total: cart.total };
}

/** Piscina's task. */
export default ({ key, item }: Order): Receipt => add(key, item);
