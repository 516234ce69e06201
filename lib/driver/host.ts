// What the driver needs from the event loop. Tests put a host of their own in its place.

export interface Alarm {
  cancel(): void;
  /** Whether the thread must wait for it. */
  keepAlive(keepsAlive: boolean): void;
}

export interface Host {
  /** Calls `ring` in a later turn of the loop, perhaps a little early, or very early if the delay is weeks. */
  setAlarm(ring: () => void, delayMs: number, keepsAlive: boolean): Alarm;
  /** Makes an error an uncaught exception. */
  raise(error: unknown): void;
}

/** Hosts turn a longer delay into 1 ms. */
const MAX_DELAY_MS = 0x7fff_ffff;

// Taken now, since a program may put htimer's own timers, or fake ones, in their place.
const { setTimeout, clearTimeout, setImmediate, clearImmediate, queueMicrotask } = globalThis;

export const eventLoop: Host = {
  setAlarm(ring, delayMs, keepsAlive) {
    // An immediate that keeps nothing alive would wait for the next I/O.
    if (delayMs <= 0 && keepsAlive && setImmediate !== undefined) {
      const immediate = setImmediate(ring);
      return { cancel: () => clearImmediate(immediate), keepAlive() {} };
    }
    const timeout = setTimeout(ring, Math.min(Math.max(Math.ceil(delayMs), 0), MAX_DELAY_MS));
    const alarm: Alarm = {
      cancel: () => clearTimeout(timeout),
      // A browser's timeout is a number.
      keepAlive: (keeps) => void (keeps ? timeout.ref?.() : timeout.unref?.()),
    };
    alarm.keepAlive(keepsAlive);
    return alarm;
  },

  raise(error) {
    queueMicrotask(() => {
      throw error;
    });
  },
};
