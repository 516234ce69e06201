// What compiles against node:timers must compile against htimer/timers, whichever @types/node a program has.
import { promisify } from 'node:util';
import { TimerManager } from 'htimer';
import { timeoutSignal } from 'htimer/promises';
import timers, { clearTimeout, promises, setInterval, setTimeout } from 'htimer/timers';

const timeout: NodeJS.Timeout = setTimeout(() => {}, 1);
const interval: NodeJS.Timeout = setInterval(() => {}, 1);
clearTimeout(timeout);
timers.clearInterval(interval);

export async function wait(signal: AbortSignal): Promise<string> {
  await promisify(setTimeout)(50);
  await timers.promises.scheduler.wait(1, { signal });
  for await (const count of promises.setInterval(1, 7, { signal, ref: false })) count.toFixed();
  // @ts-expect-error
  const wrong: number = await promisify(setTimeout)(50, 'text');
  return promises.setTimeout(wrong, 'done', { signal });
}

export function signals(other: AbortSignal): AbortSignal {
  using scoped = timeoutSignal(new TimerManager(), 5);
  let signal: AbortSignal = timeoutSignal(new TimerManager(), 5);
  if (scoped.aborted) signal = other;
  return signal;
}
