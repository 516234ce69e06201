// The promises, checked on the threads' logs once no thread can run. A lost wake-up or a deadlock
// shows here as a request with no result, or a timer with no end.

import assert from 'node:assert/strict';

export const ofType = (log, type) => log.filter((event) => event.type === type);

/** `gone` has the threads that died or closed. `holders` has the worker id of each thread. */
export function audit(logs, gone, holders) {
  const events = logs.flat();
  const adds = ofType(events, 'sent').filter(({ data }) => data !== undefined);
  const runs = ofType(events, 'ran');
  const runsOf = (id) => runs.filter((run) => run.id === id).length;
  const isSteady = (worker) => !gone.some((thread) => holders[thread] === worker);
  const cancels = [];

  assert.equal(new Set(adds.map(({ id }) => id)).size, adds.length, 'two timers have one id');
  for (const { data, id } of runs) {
    assert.ok(
      ofType(events, 'meant').some((add) => add.data === data),
      `a half-written add ran, with '${data}'`,
    );
    assert.equal(id, adds.find((add) => add.data === data)?.id ?? id, `'${data}' ran under another id`);
    assert.equal(runs.filter((run) => run.data === data).length, 1, `'${data}' ran twice`);
  }

  for (const [thread, log] of logs.entries()) {
    const answeredAt = new Map();
    for (const request of ofType(log, 'sent')) {
      const heard = ofType(log, 'result').filter(({ number }) => number === request.number);
      const results = heard.map(({ result }) => result);
      const name = `request ${request.number} of thread ${thread}, with results [${results}],`;
      const expected = request.notify && results[0] === 'added' ? 2 : 1;
      assert.ok(results.length <= expected, `${name} has too many`);
      assert.ok(results.length === expected || gone.includes(thread), `${name} waits for good`);
      if (heard.length === 0) continue;

      assert.ok(
        heard.every(({ id }) => id === request.id),
        `${name} is about another timer`,
      );
      assert.ok(!(log.indexOf(heard[0]) < answeredAt.get(request.worker)), `${name} is out of order`);
      answeredAt.set(request.worker, log.indexOf(heard[0]));
      if (results.includes('expired')) assert.equal(runsOf(request.id), 1, `${name} never ran`);
      if (results.includes('canceled')) assert.equal(runsOf(request.id), 0, `${name} ran`);
      if (ofType(log, 'in time').some(({ requests }) => request.number < requests)) {
        assert.notEqual(results[0], 'expired', `${name} was in time, and lost`);
      }
      if (results[0] === 'canceled') cancels.push(request.id);
      if (results[0] === 'worker-gone' && request.data) assert.equal(runsOf(request.id), 0, `${name} ran`);
      if (results.includes('worker-gone') || results.includes('stale')) {
        assert.ok(!isSteady(request.worker), `${name} went to a worker that is there`);
      }
    }
  }

  for (const { id, data, worker } of adds) {
    const ends = runsOf(id) + cancels.filter((canceled) => canceled === id).length;
    assert.ok(ends === 1 || (ends === 0 && !isSteady(worker)), `'${data}' had ${ends} ends`);
  }
}
