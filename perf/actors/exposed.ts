// The far end of Comlink. A bare function is its best case: a call then makes no proxy, and follows no path.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { expose } from 'comlink';
import { endpointOf } from './endpoint.js';
import { add } from './plain-carts.js';

expose(add, endpointOf(parentPort as MessagePort));
