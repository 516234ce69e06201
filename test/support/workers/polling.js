// Jobs for workers that poll. Each returns its counts once all workers have finished.
import { TimerManager } from 'htimer';

const PATIENCE_MS = 25_000;

class Poller {
  counts = {};
  open = 0;
  #nap = new Int32Array(new SharedArrayBuffer(4));
  #idleCalls = 0;

  constructor({ group, workerId, arrivals }, onRun) {
    const run = (data, id) => {
      this.count('runs');
      onRun?.(data, id);
    };
    this.timers = new TimerManager({ group, workerId, handlers: { run } });
    this.workers = group.workers;
    this.next = (workerId + 1) % group.workers;
    this.arrivals = arrivals;
  }

  count(name) {
    this.counts[name] = (this.counts[name] ?? 0) + 1;
  }

  onResult = (result) => {
    this.count(result);
    this.open--;
  };

  /** Naps now and then, since there may be more threads than cores. */
  until(isDone) {
    while (!isDone()) {
      if (this.timers.manage() === 0 && ++this.#idleCalls % 200 === 0) Atomics.wait(this.#nap, 0, 0, 0.01);
      if (this.timers.currentTime > PATIENCE_MS) throw new Error(`stuck at ${JSON.stringify(this.counts)}`);
    }
  }

  send(attempt) {
    let sent;
    this.until(() => {
      sent = attempt(this.onResult);
      return sent;
    });
    this.open++;
    return sent;
  }

  finish() {
    this.until(() => this.open === 0);
    Atomics.add(this.arrivals, 0, 1);
    this.until(() => Atomics.load(this.arrivals, 0) === this.workers && this.timers.pending === 0);
    return this.counts;
  }

  neverEarly = (deadline) => {
    if (this.timers.now() < deadline - 1e-6) this.count('early');
  };
}

export function addToEach(input) {
  const poller = new Poller(input, (deadline) => poller.neverEarly(deadline));
  for (let i = 0; i < input.count * poller.workers; i++) {
    const time = poller.timers.currentTime + (i % 7);
    poller.send((onResult) => poller.timers.asyncAddAt(i % poller.workers, time, 'run', time, onResult));
  }
  return poller.finish();
}

export function cancelHalf(input) {
  const poller = new Poller(input);
  const { timers, next } = poller;
  const ids = Array.from({ length: input.count }, () =>
    poller.send((onResult) => timers.asyncAdd(next, 1e6, 'run', 0, onResult)),
  );
  for (const [i, id] of ids.entries()) {
    poller.send((onResult) =>
      i % 2 ? timers.asyncCancel(id, onResult) : timers.asyncReset(id, 1, onResult),
    );
  }
  return poller.finish();
}

export function raceDeadlines(input) {
  const poller = new Poller(input, (deadline) => poller.neverEarly(deadline));
  const { timers, next } = poller;
  const delay = 0.1;
  for (let i = 0; i < input.count; i++) {
    const deadline = timers.now() + delay;
    const id = poller.send((onResult) => timers.asyncAddAt(next, deadline, 'run', deadline, onResult));
    const cancelAt = deadline + (delay * ((i % 101) - 50)) / 1000;
    poller.until(() => timers.now() >= cancelAt);
    poller.send((onResult) => timers.asyncCancel(id, onResult));
  }
  return poller.finish();
}

export function hop(input) {
  const hopOn = (left) => left > 0 && poller.timers.asyncAdd(poller.next, 0.01, 'run', left - 1);
  const poller = new Poller(input, hopOn);
  if (input.workerId === 0) hopOn(input.count * poller.workers);
  poller.until(() => poller.counts.runs === input.count);
  return poller.finish();
}
