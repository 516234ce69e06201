import { markWorkerGone } from 'htimer';
import { settle, team } from './helpers.js';

/** A group that keeps its timers, with a sender as worker 0 and a target as worker 1, which `replace` kills. */
export function keptPair(groupOptions, managerOptions) {
  const { group, join } = team(2, { keepTimers: true, ...groupOptions }, managerOptions);
  const pair = {
    group,
    join,
    sender: join(0),
    target: join(1),
    kill: () => markWorkerGone(group, 1),
    replace() {
      pair.kill();
      pair.target = join(1);
      return pair.target;
    },
    settle: () => settle(pair.target, pair.sender),
    /** Sends an add to the target, and makes room for it if it must. */
    add(timeMs, data = 0, onResult = undefined, options = undefined) {
      const send = () => pair.sender.asyncAddAt(1, timeMs, 'run', data, onResult, options);
      return send() ?? pair.settle() ?? send();
    },
    /** The sizes of the target's table and cells. */
    bytes: () => group.keptBuffers.slice(2).map((buffer) => buffer.byteLength),
  };
  return pair;
}
