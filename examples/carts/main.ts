// Carts that give their stock back when they are abandoned. With --kill, a thread dies while they are open.
import { setTimeout as sleep } from 'node:timers/promises';
import { startActors } from 'htimer/actors';
import type Cart from './cart.js';

await using carts = await startActors<Cart>(new URL('./cart.js', import.meta.url), { threads: 2 });
carts.on('message', (items, key) => console.log(`${key} left ${items.join(' and ')}`));
carts.on('error', console.error).on('restart', () => console.log('a thread was replaced'));

await carts.get('ada').add('apples');
console.log(`ada has ${await carts.get('ada').add('pears')} items`);
console.log(`bob has ${await carts.get('bob').add('plums')} item`);
if (process.argv.includes('--kill'))
  await carts
    .get('ada')
    .crash()
    .catch((error) => console.log(error.code));
await sleep(1500);
