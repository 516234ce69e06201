// Jobs for threads that are terminated.
import { TimerManager } from 'htimer';

const forever = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);

/** Sends three adds, and stops in the middle of copying the data of a fourth. */
export function stallInFourth({ group, stalled }) {
  const timers = new TimerManager({ group, workerId: 0 });
  for (const data of ['one', 'two', 'three']) timers.asyncAdd(1, 0, 'run', data);
  const { charCodeAt } = String.prototype;
  String.prototype.charCodeAt = function (index) {
    if (index < 2) return charCodeAt.call(this, index);
    Atomics.store(stalled, 0, 1);
    forever();
  };
  timers.asyncAdd(1, 0, 'run', 'four');
}

export function neverAttach() {
  setInterval(() => {}, 1000);
}
