// For Jest with no configuration, and for Vitest with its globals.
const { resolve } = require('node:path');
const { TimerManager } = require('htimer');
const { actorJob, job } = require('./job.cjs');

const fakes = typeof jest === 'undefined' ? vi : jest;

test('runs a job on two threads', async () => {
  expect(await job(resolve('worker.cjs'))).toBe(7);
});

test('calls an actor', async () => {
  expect(await actorJob('tally.cjs')).toBe(12);
});

test('follows fake timers, and real ones afterwards', async () => {
  fakes.useFakeTimers();
  const ran = [];
  new TimerManager().start().add(60_000, (word) => ran.push(word), 'ran');
  fakes.advanceTimersByTime(59_999);
  expect(ran).toEqual([]);
  fakes.advanceTimersByTime(1);
  expect(ran).toEqual(['ran']);
  fakes.useRealTimers();
  expect(await job(resolve('worker.cjs'))).toBe(7);
});
