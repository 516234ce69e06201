// The stage of the echo server on postMessage.
import { parentPort, workerData } from 'node:worker_threads';
import type { Piece } from '../contenders/echo-servers.js';
import { busyFor } from '../pipeline.js';

parentPort?.on('message', (pieces: Piece[]) => {
  for (const _ of pieces) busyFor(workerData);
  parentPort?.postMessage(pieces);
});
