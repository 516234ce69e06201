import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Contender } from '../contender.js';

/** `postMessage` to a worker that calls `setTimeout` and replies, once for each batch. */
function postMessageIn(batchSize: number): Contender {
  return {
    name: batchSize === 1 ? 'postMessage' : `postMessage, batches of ${batchSize}`,

    async link(keys, onAnswer) {
      const worker = new Worker(new URL('../threads/message-target.js', import.meta.url), {
        workerData: keys,
      });
      await once(worker, 'message');
      let batch: number[] = [];
      let wake = (): void => {};
      worker.on('message', (answers: number) => {
        for (let i = 0; i < answers; i++) onAnswer();
        wake();
      });

      function flush(): void {
        if (batch.length > 0) worker.postMessage(batch);
        batch = [];
      }
      function send(key: number, delayMs: number): boolean {
        if (batch.push(key, delayMs) === 2 * batchSize) flush();
        return true;
      }
      return {
        add: send,
        cancel: (key) => send(key, -1),
        poll() {
          flush();
          return new Promise((resolve) => {
            wake = resolve;
          });
        },
        async close() {
          worker.removeAllListeners('message').postMessage([]);
          return (await once(worker, 'message'))[0];
        },
      };
    },
  };
}

export default [postMessageIn(1), postMessageIn(64)];
