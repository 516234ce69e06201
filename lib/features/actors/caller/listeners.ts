// What a pool tells its listeners, and the warnings that it gives when it has none.

import type { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { show } from '../../../util/base/check.js';
import type { TimerData } from '../../../util/base/types.js';
import { warn } from '../../../util/base/warn.js';
import { throwLater } from '../../../util/time/host.js';
import { Decoder } from '../codec/decoder.js';
import { MESSAGE } from '../shared/protocol.js';
import { infoOf } from '../shared/timer-format.js';
import type { Interrupted, Key, TimerInfo } from '../shared/types.js';

/** Emits a MESSAGE or a FAULT of the protocol. */
export function deliver(pool: EventEmitter, message: Uint8Array): void {
  const decoder = new Decoder(message);
  const isMessage = decoder.integer() === MESSAGE;
  const key = decoder.value() as Key;
  if (isMessage) {
    pool.emit('message', decoder.value(), key);
  } else {
    const [name, data] = [decoder.value() as string | undefined, decoder.value() as TimerData];
    report(pool, decoder.thrown(), key, name === undefined ? undefined : infoOf(name, data));
  }
}

export function report(pool: EventEmitter, error: unknown, key?: Key, timer?: TimerInfo): void {
  if (pool.listenerCount('error') > 0) {
    pool.emit('error', error, key, ...(timer === undefined ? [] : [timer]));
  } else {
    const who = key === undefined ? 'a thread of actors' : `actor ${show(key)}`;
    const where = timer === undefined ? '' : ` in its timer ${timer.method}`;
    warn('HTIMER_ACTOR_FAILED', `${who} has failed${where}: ${inspect(error)}`);
  }
}

export function announceRestart(pool: EventEmitter, cause: Error, interrupted: Interrupted[]): void {
  const runs = interrupted.length === 0 ? '' : `. It cut short these timers' runs: ${inspect(interrupted)}`;
  safely(() => {
    if (!pool.emit('restart', cause, { interrupted }))
      warn('HTIMER_WORKER_DIED', `a thread of actors has died, and was replaced: ${inspect(cause)}${runs}`);
  });
}

/** A listener's throw becomes an uncaught exception, as for other emitters, and stops nothing here. */
export function safely(callListeners: () => void): void {
  try {
    callListeners();
  } catch (error) {
    throwLater(error);
  }
}
