// Carts that give their stock back when they are abandoned. With --kill, a thread dies while they are open.
import { startActors } from 'htimer/actors';
import type Cart from './cart.js';

const carts = await startActors<Cart>(new URL('./cart.js', import.meta.url), { threads: 2 });
const open = new Set<unknown>(['ada', 'bob']);
carts.on('error', console.error).on('restart', () => console.log('a thread was replaced'));
carts.on('message', (items, key) => {
  console.log(`${key} left ${items.join(' and ')}`);
  if (open.delete(key) && open.size === 0) carts.close();
});

const [ada, bob] = [carts.get('ada'), carts.get('bob')];
console.log(`bob has ${await bob.add('plums')} item`);
await ada.add('apples');
console.log(`ada has ${await ada.add('pears')} items`);
if (process.argv.includes('--kill')) await ada.crash().catch((error) => console.log(error.code));
