import { createRequire } from 'node:module';
import type { MessagePort, Worker } from 'node:worker_threads';
import type { Endpoint } from 'comlink';

/** Comlink's adapter for Node. Its declarations do not match what an `import` of it gives. */
export const endpointOf: (port: MessagePort | Worker) => Endpoint = createRequire(import.meta.url)(
  'comlink/dist/umd/node-adapter.js',
);
