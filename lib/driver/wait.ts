import { badNumber } from '../check.js';
import { type Engine, NOW } from '../manager/engine.js';

/** Blocks until a manage call has something to do. Returns false if `maxMs` passes first, or once closed. */
export function waitForWork(engine: Engine, maxMs: number): boolean {
  if (!(typeof maxMs === 'number' && maxMs >= 0)) throw badNumber('maxMs', maxMs, 'a number from 0 up');
  engine.guard.checkNotManaging();
  const end = performance.now() + maxMs;
  while (!engine.noticeClosed()) {
    const timeMs = engine.nextWorkTime();
    if (timeMs === NOW) {
      if (engine.hasWork()) return true;
      continue;
    }
    const leftMs = end - performance.now();
    if (leftMs <= 0) break;
    engine.exchange.bell.sleep(Math.min(timeMs - engine.time.now(), leftMs));
  }
  return false;
}
