// For Jest with no configuration, and for Vitest with its globals.
const { resolve } = require('node:path');
const { TimerManager } = require('htimer');
const { Actor, testActors } = require('htimer/actors');
const { actorJob, job } = require('./job.cjs');

const fakes = typeof jest === 'undefined' ? vi : jest;

test('runs a job on two threads', async () => {
  expect(await job(resolve('worker.cjs'))).toBe(7);
});

test('calls an actor', async () => {
  expect(await actorJob('tally.cjs')).toBe(12);
});

test('tests an actor in virtual time, under fake timers', async () => {
  class Alarm extends Actor {
    set(note) {
      this.setTimer('ring', 1_800_000, note);
    }

    ring(note) {
      this.emit(note);
    }
  }
  fakes.useFakeTimers({ now: 0 });
  const alarms = testActors(Alarm).on('restart', () => {});
  const heard = [];
  alarms.on('message', (note) => heard.push([alarms.now, note]));
  await alarms.get(1).set({ words: ['up'] });
  await alarms.crash();
  await alarms.advance(3_600_000);
  expect(await alarms.stop()).toEqual({ timers: [], interrupted: [], unsaved: 0 });
  expect(heard).toEqual([[1_800_000, { words: ['up'] }]]);
  fakes.useRealTimers();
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
