// Both sides of htimer/actors on Node, Bun and Deno: values, a throw, a death, a hang and saved timers.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread } from 'node:worker_threads';
import { Actor, startActors, testActors } from 'htimer/actors';

export default class Probe extends Actor {
  echo(value) {
    return value;
  }

  fail() {
    throw Object.assign(new RangeError('too far', { cause: 1 }), { code: 'FAR' });
  }

  die(word) {
    this.setTimer('say', 50, word);
    process.exit(1);
  }

  spin() {
    for (;;);
  }

  say(word) {
    this.emit(word);
  }

  onEnd(reason) {
    this.emit(reason);
  }
}

if (isMainThread) {
  const watchdog = setTimeout(() => process.exit(3), 30_000);
  const actors = await startActors(new URL(import.meta.url), { threads: 2, hangMs: 2000 });
  const probe = actors.on('restart', () => {}).get('ada');
  const cycle = { set: new Set([1n]), numbers: Float64Array.of(Number.NaN) };
  cycle.self = cycle;
  for (const value of [{ at: new Date(5), text: 'é€', none: undefined }, cycle, new Uint8Array(50_000)])
    assert.deepEqual(await probe.echo(value), value);
  for (const value of [() => {}, new Blob(['a']), new SharedArrayBuffer(1)])
    await assert.rejects(probe.echo(value), { name: 'DataCloneError' });
  await assert.rejects(probe.fail(), { name: 'RangeError', message: 'too far', code: 'FAR', cause: 1 });

  const said = once(actors, 'message');
  await assert.rejects(probe.die('kept'), { code: 'ERR_HTIMER_WORKER_GONE', hasBegun: true });
  assert.deepEqual(await said, ['kept', 'ada']);
  const warnings = [];
  process.on('warning', ({ code }) => warnings.push(code));
  const [hung, next] = [probe.spin(), probe.echo(1)];
  await assert.rejects(hung, { code: 'ERR_HTIMER_WORKER_HUNG', hasBegun: true });
  assert.equal(await next, 1);
  assert.deepEqual(warnings, 'Deno' in globalThis ? ['HTIMER_WORKER_STUCK'] : []);

  const ended = once(actors, 'message');
  await actors.close();
  assert.deepEqual(await ended, ['closed', 'ada']);

  const later = { key: 1, method: 'say', id: 'a', dueAt: Date.now() + 60_000, periodMs: 5, args: ['later'] };
  const timers = [later, { key: 2, method: 'say', dueAt: new Date(0), args: ['overdue'] }];
  const restored = await startActors(new URL(import.meta.url), { threads: 2, timers });
  assert.deepEqual(await once(restored, 'message'), ['overdue', 2]);
  const stopped = await restored.stop();
  assert.deepEqual(stopped, {
    timers: [{ ...later, dueAt: stopped.timers[0].dueAt }],
    interrupted: [],
    unsaved: 0,
  });
  assert.ok(Math.abs(stopped.timers[0].dueAt - later.dueAt) <= 2, 'a saved timer keeps its time');

  const virtual = testActors(Probe, { timers: [later], now: later.dueAt - 1 }).on('restart', () => {});
  const heard = once(virtual, 'message');
  await virtual.crash();
  await virtual.advance(1);
  assert.deepEqual(await heard, ['later', 1]);
  await virtual.close();
  await assert.rejects(startActors('missing.js', { threads: 1 }), /missing\.js/);
  clearTimeout(watchdog);
  console.log('its actors outlive a death and a hang');
}
