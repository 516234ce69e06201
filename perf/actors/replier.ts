// The far end of the hand-written call.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { add, type Order } from './plain-carts.js';

const port = parentPort as MessagePort;
port.on('message', ({ id, key, item }: Order & { id: number }) =>
  port.postMessage({ id, receipt: add(key, item) }),
);
