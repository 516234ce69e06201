// The event loop, real or fake, as a source of alarms. Tests give a driver a host of their own.

import type { Fakes } from './fakes.js';
import { realClearImmediate, realClearTimeout, realSetImmediate, realSetTimeout } from './fakes.js';

export interface Alarm {
  cancel(): void;
  /** Whether the thread must wait for it. */
  keepAlive(keepsAlive: boolean): void;
}

export interface Host {
  /** A fake loop has no I/O to wait for, and its time stands still while callbacks run. */
  readonly isFake: boolean;
  /** Calls `fn` soon, but not before the running code has returned. */
  defer(fn: () => void): void;
  /**
   * Calls `callback` in a later turn of the loop, perhaps a little early, or very early if the delay is weeks.
   * If one alarm sets another with no delay, the loop reads its sockets between the two.
   */
  setAlarm(callback: () => void, delayMs: number, keepsAlive: boolean): Alarm;
  /** Makes an error an uncaught exception. */
  throwLater(error: unknown): void;
}

/** Hosts turn a longer delay into 1 ms. */
export const MAX_DELAY_MS = 0x7fff_ffff;

/** Node's timers, immediates and ports have these methods. A browser's timeout is a number. */
interface HostHandle {
  ref?(): unknown;
  unref?(): unknown;
}

const setRef = (handle: HostHandle, keepsAlive: boolean): void =>
  void (keepsAlive ? handle.ref?.() : handle.unref?.());

function timeoutAlarm(timers: Omit<Fakes, 'performance'>, callback: () => void, delayMs: number): Alarm {
  const { setTimeout: set, clearTimeout: clear } = timers;
  const timeout = set(callback, Math.min(Math.max(Math.ceil(delayMs), 0), MAX_DELAY_MS));
  return { cancel: () => clear(timeout), keepAlive: (keepsAlive) => setRef(timeout, keepsAlive) };
}

function immediateAlarm(callback: () => void): Alarm {
  const immediate = realSetImmediate(callback);
  return {
    cancel: () => realClearImmediate(immediate),
    keepAlive(keepsAlive) {
      setRef(immediate, keepsAlive);
      // An immediate that keeps nothing alive would wait for the next I/O, so a message causes some.
      if (!keepsAlive) messageAlarm(undefined);
    },
  };
}

type Channel = InstanceType<typeof MessageChannel>;
const messages: { channel?: Channel; waiting: { callback?: () => void }[] } = { waiting: [] };

/** A page has no immediates, and makes each of a chain of timeouts wait for 4 ms. A message does not wait. */
function messageAlarm(callback: (() => void) | undefined): Alarm {
  messages.channel ??= openChannel();
  const waiting = { callback };
  messages.waiting.push(waiting);
  messages.channel.port2.postMessage(undefined);
  return { cancel: () => Object.assign(waiting, { callback: undefined }), keepAlive() {} };
}

function openChannel(): Channel {
  const channel = new MessageChannel();
  Object.assign(channel.port1, { onmessage: () => messages.waiting.shift()?.callback?.() });
  setRef(channel.port1, false);
  return channel;
}

const realTimeouts = { setTimeout: realSetTimeout, clearTimeout: realClearTimeout };

/** A simulated page, as in Jest's jsdom, has neither immediates nor messages. */
function quickestAlarm(callback: () => void): Alarm {
  if (globalThis.MessageChannel === undefined) return timeoutAlarm(realTimeouts, callback, 0);
  return realSetImmediate === undefined ? messageAlarm(callback) : immediateAlarm(callback);
}

/** As `Host.setAlarm`, on the real event loop, whatever is faked. */
export function setRealAlarm(callback: () => void, delayMs: number, keepsAlive: boolean): Alarm {
  const alarm = delayMs > 0 ? timeoutAlarm(realTimeouts, callback, delayMs) : quickestAlarm(callback);
  if (!keepsAlive) alarm.keepAlive(false);
  return alarm;
}

/** Resolves in the next turn of the real event loop, and so after all promise jobs. */
export const nextTurn = (): Promise<void> => new Promise((resolve) => setRealAlarm(resolve, 0, true));

/** Makes an error an uncaught exception, and lets the caller go on. */
export function throwLater(error: unknown): void {
  realSetTimeout(() => {
    throw error;
  });
}

/** A listener's throw becomes an uncaught exception, as for other emitters, and does not stop the caller. */
export function safely(callListeners: () => void): void {
  try {
    callListeners();
  } catch (error) {
    throwLater(error);
  }
}

const resolved = Promise.resolve();

const eventLoop: Host = {
  isFake: false,
  // Unlike queueMicrotask, this cannot be faked.
  defer: (fn) => void resolved.then(fn),
  setAlarm: setRealAlarm,
  throwLater,
};

/**
 * All that a fake loop does hangs on its timeouts, so a test can move it without awaiting anything. A test
 * may also wipe those at any time, so nothing here counts on one that was set earlier.
 */
export function hostFor(fakes: Fakes | undefined): Host {
  if (fakes === undefined) return eventLoop;
  let deferred: { alarm: Alarm; timeMs: number } | undefined;
  return {
    isFake: true,
    defer(fn) {
      const timeMs = fakes.performance.now();
      if (deferred?.timeMs === timeMs) deferred.alarm.cancel();
      deferred = { alarm: timeoutAlarm(fakes, fn, 0), timeMs };
    },
    // With no end, a faker that runs all of its timers would never be done.
    setAlarm: (callback, delayMs) =>
      delayMs === Infinity ? { cancel() {}, keepAlive() {} } : timeoutAlarm(fakes, callback, delayMs),
    throwLater,
  };
}
