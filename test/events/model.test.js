import assert from 'node:assert/strict';
import { markWorkerGone } from 'htimer';
import { schedulerStats } from 'htimer/events';
import { internalsOfPort } from '../../build/lib/scheduler/internals.js';
import { hashOfFlow } from '../../build/lib/scheduler/shared/flow.js';
import { fill, gate, rig } from '../support/events.js';
import { range, seeded } from '../support/helpers.js';
import { randomSource } from '../support/random.js';

const WORKERS = 3;
const FLOWS = [0, 1, 2, '2', 'a', 2 ** 40];
const SCHEDULES = ['pinned', 'atomic', 'ordered', 'parallel'];

/**
 * A random pipeline on one thread, and a record of every event in it. An event's data is its number. Each
 * event has a source, and a rank among that source's events to the same flow: ranks must never go back.
 */
class Trial {
  events = [];
  gates = [];
  lastRank = new Map();
  running = new Set();
  states = new Map();
  /** Each is a worker and a queue. */
  unlinked = new Set();
  stops = new Map();
  timeMs = 0;
  isDraining = false;

  constructor(seed, tally) {
    this.tally = tally;
    this.random = randomSource(seed);
    this.hasDeaths = seed % 2 === 0;
    this.names = range(1 + this.pick(4)).map((i) => `q${i}`);
    const queueOf = () => ({
      schedule: this.choose(SCHEDULES),
      workers: this.choose([[0], [1, 2], [0, 1, 2], [2, 0]]),
      priority: this.choose([0, 128, 128]),
      concurrency: this.choose([1, 3, undefined, undefined]),
      timeoutMs: this.choose([300, undefined]),
      whenFull: this.choose(['keep', 'drop']),
    });
    const queues = Object.fromEntries(this.names.map((name) => [name, queueOf()]));
    const maxEvents = this.choose([4, 32, 512]);
    const handlers = Object.fromEntries(this.names.map((name) => [name, (...args) => this.handle(...args)]));
    this.faults = [];
    this.rig = rig(
      WORKERS,
      {
        queues,
        maxEvents,
        maxFlowEvents: maxEvents / this.choose([2, maxEvents / 2]),
        keepTimers: this.choose([true, false]),
      },
      handlers,
      { onError: (error) => this.faults.push(error) },
      { onError: (...args) => this.hear(...args) },
    );
    this.isOpen = range(WORKERS).map(() => false);
  }

  pick = (count) => Math.floor(this.random() * count);
  choose = (choices) => choices[this.pick(choices.length)];

  /** Large now and then, so that channels fill up. */
  draft(source, rank, depth) {
    const number = this.events.length;
    const event = { queue: this.choose(this.names), flow: this.choose(FLOWS), source, rank, depth, runs: 0 };
    return { ...event, number, data: this.pick(4) === 0 ? String(number).padEnd(2000) : number };
  }

  hear(error, { queue, data }) {
    const event = this.events[Number(data)];
    if (error.name === 'TimeoutError') {
      assert.ok(this.running.delete(event) || event.isEnding, 'only a handler under way is given up');
      assert.ok(this.timeMs >= event.beganMs + 300, 'no handler is given up early');
      event.wasGivenUp = true;
      this.tally.timeouts++;
    } else if (error.code === 'ERR_HTIMER_FULL') {
      assert.ok(event.depth > 0 && this.rig.scheduler.queues[queue].whenFull === 'drop', 'it may be dropped');
      this.giveBack(event);
      this.tally.drops++;
    } else if (error !== 'planned' && error.code !== 'ERR_HTIMER_CLOSED') {
      throw error;
    }
  }

  giveBack(event) {
    assert.ok(event.runs === 0 && !event.wasReturned, 'an event is run, returned or dropped, and only once');
    event.wasReturned = true;
  }

  handle(real, worker) {
    const { schedule, concurrency, workers } = this.rig.scheduler.queues[real.queue];
    const event = this.events[Number(real.data)];
    assert.deepEqual([real.queue, real.flow, real.data], [event.queue, event.flow, event.data]);
    assert.ok(workers.includes(worker) && this.isOpen[worker], 'it runs on an open port of its queue');
    assert.ok(!this.unlinked.has(`${worker} ${event.queue}`) && !this.stops.has(worker), 'it is linked');
    assert.equal(++event.runs + Number(event.wasReturned ?? 0), 1, 'it runs once');
    const key = JSON.stringify([event.queue, event.flow]);
    const others = [...this.running].filter(({ queue }) => queue === event.queue);
    assert.ok(others.filter((other) => other.worker === worker).length < concurrency, 'concurrency holds');
    if (schedule === 'pinned' || schedule === 'atomic') this.checkTurn(event, key, others);
    if (schedule === 'pinned') this.checkState(real, key, worker);
    const timers = this.rig.managers[worker];
    Object.assign(event, { worker, timers, calls: 0, beganMs: timers.now() });
    this.running.add(event);
    if (!this.isDraining && this.pick(20) === 0) this.toggleLink(worker);

    const work = () => {
      if (event.wasGivenUp) throw new Error('a late rejection was reported');
      this.running.delete(event);
      event.isEnding = true;
      if (!event.timers.closed)
        for (const _ of range(event.depth < 3 ? this.pick(3) : 0)) this.forward(real, event, schedule, key);
      if (this.pick(8) === 0) throw 'planned';
    };
    if (this.isDraining || this.pick(3) > 0) return work();
    if (event.depth < 3 && this.pick(2) === 0) this.forward(real, event, schedule, key);
    return this.gates[this.gates.push(gate()) - 1].then(work);
  }

  checkTurn(event, key, others) {
    assert.ok(!others.some(({ flow }) => flow === event.flow), 'one at a time');
    if (event.source === undefined) return;
    const line = `${event.source}>${key}`;
    const last = this.lastRank.get(line) ?? [];
    const place = event.rank.findIndex((part, i) => part !== last[i]);
    assert.ok(event.rank[place] > (last[place] ?? -1), `in order: ${line}`);
    this.lastRank.set(line, event.rank);
  }

  checkState(real, key, worker) {
    const port = this.rig.ports[worker];
    const kept = this.states.get(key);
    assert.equal(kept?.worker ?? worker, worker, 'a pinned flow stays on one worker');
    assert.equal(real.state, kept?.port === port ? kept.state : undefined, 'state lasts as long as its port');
    real.state = this.choose([undefined, this.events.length]);
    this.states.set(key, { worker, port, state: real.state });
  }

  /** An ordered queue keeps the order that its events had by their source. A parallel one keeps none. */
  forward(real, event, schedule, key) {
    const isKept = schedule === 'ordered' ? event.source !== undefined : schedule !== 'parallel';
    const source = schedule === 'ordered' ? `${event.source}>${key}` : key;
    const rank = schedule === 'ordered' ? [...event.rank, event.calls++] : [this.events.length];
    const next = this.draft(isKept ? source : undefined, rank, event.depth + 1);
    real.forward(next.queue, next.flow, next.data);
    this.events.push(next);
  }

  step() {
    const { ports, managers, group } = this.rig;
    const worker = this.pick(WORKERS);
    const roll = this.pick(100);
    if (roll < 35) return void managers[worker].process(this.choose([1, 2, 9, Infinity]));
    if (roll < 55) return this.gates.splice(this.pick(this.gates.length), 1)[0]?.open();
    if (this.stops.has(worker)) this.isOpen[worker] &&= internalsOfPort(ports[worker]).isOpen();
    if (!this.isOpen[worker]) return this.open(worker);
    if (roll < 58) return this.passTime(worker);
    if (roll < 63) return this.toggleLink(worker);
    if (roll < 95) return this.enqueue(worker);
    if (roll < 96) return this.stop(worker);
    this.isOpen[worker] = false;
    if (this.hasDeaths && roll < 98) {
      if (this.pick(2) === 0) markWorkerGone(group, worker);
      else managers[worker].close();
      for (const event of this.running) if (event.worker === worker) this.running.delete(event);
    } else {
      for (const { data } of ports[worker].close()) this.giveBack(this.events[Number(data)]);
    }
  }

  open(worker) {
    for (const name of this.names) this.unlinked.delete(`${worker} ${name}`);
    this.stops.delete(worker);
    this.isOpen[worker] = true;
    this.rig.open(worker);
  }

  passTime(worker) {
    this.timeMs += 130;
    this.rig.managers[worker].manageTime(this.timeMs);
  }

  toggleLink(worker) {
    const name = this.choose(this.names);
    const { schedule, workers } = this.rig.scheduler.queues[name];
    const [port, key] = [this.rig.ports[worker], `${worker} ${name}`];
    if (schedule === 'pinned' || !workers.includes(worker)) return;
    if (this.unlinked.delete(key)) return port.link(name);
    this.unlinked.add(key);
    this.tally.unlinks++;
    port.unlink(name).catch((error) => error.code === 'ERR_HTIMER_CLOSED' || this.faults.push(error));
  }

  /** The port closes at some later step, and `step` learns of that from the port itself. */
  stop(worker) {
    const stopped = this.rig.ports[worker].stop().then(({ events }) => {
      for (const { data } of events) this.giveBack(this.events[Number(data)]);
      this.tally.stops++;
    });
    this.stops.set(
      worker,
      stopped.catch((error) => error.code === 'ERR_HTIMER_CLOSED' || this.faults.push(error)),
    );
  }

  /** Lets every handler end, and every port be open and linked. */
  async drain() {
    const { ports, settle } = this.rig;
    this.isDraining = true;
    for (const worker of range(WORKERS)) if (!this.isOpen[worker]) this.open(worker);
    for (const one of this.gates) one.open();
    await settle();
    for (const [worker, stopped] of this.stops) {
      assert.ok(!internalsOfPort(ports[worker]).isOpen(), 'a stop ends with the last handler');
      await stopped;
      this.open(worker);
    }
    for (const key of this.unlinked) {
      const [worker, name] = key.split(' ');
      this.unlinked.delete(key);
      ports[worker].link(name);
    }
    await settle();
  }

  enqueue(worker) {
    for (const _ of range(1 + this.pick(12))) {
      const event = this.draft(`port ${worker}`, [this.events.length], 0);
      if (this.rig.ports[worker].enqueue(event.queue, event.flow, event.data)) this.events.push(event);
    }
  }

  async run() {
    const { scheduler, ports } = this.rig;
    for (const _ of range(400)) {
      this.step();
      if (this.pick(2) === 0) await Promise.resolve().then().then();
    }
    await this.drain();
    if (this.faults.length > 0) throw this.faults[0];

    const sum = (field) => schedulerStats(scheduler).reduce((total, row) => total + row[field], 0);
    const unrun = this.events.filter(({ runs }) => runs === 0);
    assert.equal(sum('inFlight'), 0, 'nothing is left in flight');
    assert.equal(sum('enqueued'), sum('finished') + sum('lost'));
    if (!this.hasDeaths) {
      assert.ok(
        unrun.every(({ wasReturned }) => wasReturned),
        'each event was handled, returned by a close or told of as dropped',
      );
      assert.deepEqual([sum('enqueued'), sum('lost')], [this.events.length, unrun.length]);
    }
    // What a lent event forwards is counted only once it has reached its home.
    assert.ok(
      unrun.length <= sum('lost') + this.events.length - sum('enqueued'),
      'what did not run is counted as lost',
    );
    const {
      totals,
      scheduler: { layout },
    } = internalsOfPort(ports[0]).endpoint.context;
    const taken = [
      totals.inFlight(),
      ...range(WORKERS).map((worker) => totals.inFlightAt(worker)),
      ...FLOWS.map((flow) => totals.inFlightOf(hashOfFlow(flow) >>> layout.bucketShift)),
    ];
    assert.deepEqual(new Set(taken), new Set([0]), 'all the room is free');
    const room = fill(ports[0], 'q0', () => 0) + fill(ports[0], 'q0', (i) => i + 1);
    assert.ok(room >= scheduler.maxEvents / 2 && room <= scheduler.maxEvents, 'the room can be used');
    return sum('finished');
  }
}

describe('a random pipeline keeps every promise', () => {
  it('through throws, timeouts, drops, limits, unlinks, ports that stop or close, and workers that die', async () => {
    const { seed, numRuns } = seeded(150);
    const tally = { timeouts: 0, drops: 0, unlinks: 0, stops: 0 };
    let finished = 0;
    for (const run of range(numRuns)) {
      finished += await new Trial(seed + run, tally).run().catch((error) => {
        throw new Error(`With SEED=${seed + run} RUNS=1: ${error.message}`, { cause: error });
      });
    }
    assert.ok(finished > numRuns * 20, 'the pipelines had work');
    for (const [what, count] of Object.entries(tally))
      assert.ok(count >= Math.floor(numRuns / 10), `there were ${what}`);
  });
});
