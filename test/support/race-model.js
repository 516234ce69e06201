import assert from 'node:assert/strict';

/**
 * The promise that requests beat timers, for a group whose workers all read one manual clock. It says
 * nothing of the order of the work, so it holds under any limit.
 */
export class RaceModel {
  now = 0;
  timers = [];
  /** Requests whose results have not been heard. */
  open = new Set();

  add(deadline) {
    const timer = { earliest: deadline, runs: 0, isCanceled: false };
    this.timers.push(timer);
    return timer;
  }

  /** A reset if there is a deadline, and a cancel if not. Returns its onResult. */
  accept(timer, deadline = Infinity) {
    const request = { sentAt: this.now };
    this.open.add(request);
    // Two senders' resets may apply in either order, so only the earliest deadline is sure to be ahead.
    timer.earliest = Math.min(timer.earliest, deadline);
    return (result) => {
      assert.ok(this.open.delete(request), 'a request has one result');
      assert.ok(result !== 'expired' || request.sentAt >= timer.earliest, 'a request that was in time wins');
      timer.isCanceled ||= result === 'canceled';
    };
  }

  run(timer) {
    assert.ok(this.now >= timer.earliest, 'no timer is early');
    timer.runs++;
  }

  checkEnd() {
    assert.equal(this.open.size, 0, 'every request has a result');
    for (const { runs, isCanceled } of this.timers) assert.equal(runs + isCanceled, 1, 'a timer has one end');
  }
}
