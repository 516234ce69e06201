// Makes this thread serve a class.

import { workerData } from 'node:worker_threads';
import { internalsOf } from '../../../core/manager/internals.js';
import { realSetTimeout } from '../../../util/time/fakes.js';
import { joinGroup } from '../../workers/join.js';
import type { Setup } from '../shared/protocol.js';
import { checkRestored, type Instance } from './methods.js';
import { Server } from './server.js';

/** After the close, a thread has this long to end by itself. */
const LINGER_MS = 100;

/** `base` is the prototype of `Actor`. */
export function serve(Class: new () => Instance, base: object): void {
  // Before it joins, so that `startActors` rejects.
  checkRestored(Class, base, workerData.htimer.data);
  const { timers, data: setup } = joinGroup<unknown, Setup>();
  const internals = internalsOf(timers);
  new Server(Class, base, timers, setup);
  internals.onClosed(exitSoon);
  internals.allowSpinning();
  timers.start();
}

/** The class's file may hold an interval or a pool of connections, which would keep the thread alive. */
function exitSoon(): void {
  realSetTimeout(() => process.exit(0), LINGER_MS).unref();
}
