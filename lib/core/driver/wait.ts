import { badNumber } from '../../util/base/check.js';
import { NOW } from '../../util/base/work.js';
import { realNow } from '../../util/time/fakes.js';
import type { Engine } from './engine.js';

/**
 * Blocks until a manage call has something to do. Returns false if `maxMs` passes first, or once closed.
 * `maxMs` is real time, since nothing can move a fake clock while its thread is blocked.
 */
export function waitForWork(engine: Engine, maxMs: number): boolean {
  if (!(typeof maxMs === 'number' && maxMs >= 0)) throw badNumber('maxMs', maxMs, 'a number from 0 up');
  engine.checkNotManaging();
  const end = realNow() + maxMs;
  while (!engine.noticeClosed()) {
    const timeMs = engine.nextWorkTime();
    if (timeMs === NOW) {
      if (engine.hasWork()) return true;
      continue;
    }
    const leftMs = end - realNow();
    if (leftMs <= 0) break;
    const { bell } = engine.member;
    const lookMs = bell.announceSleep();
    if (lookMs !== NOW) bell.doorbell.block(Math.min(Math.min(timeMs, lookMs) - engine.time.now(), leftMs));
  }
  return false;
}
