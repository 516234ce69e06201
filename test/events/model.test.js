import assert from 'node:assert/strict';
import { markWorkerGone } from 'htimer';
import { schedulerStats } from 'htimer/events';
import { hashOfFlow } from '../../build/lib/events/scheduler/flow.js';
import { insideOfPort } from '../../build/lib/events/setup.js';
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
  isDraining = false;

  constructor(seed) {
    this.random = randomSource(seed);
    this.hasDeaths = seed % 2 === 0;
    this.names = range(1 + this.pick(4)).map((i) => `q${i}`);
    const queueOf = () => ({
      schedule: this.choose(SCHEDULES),
      workers: this.choose([[0], [1, 2], [0, 1, 2], [2, 0]]),
      priority: this.choose([0, 128, 128]),
      concurrency: this.choose([1, 3, undefined, undefined]),
    });
    const queues = Object.fromEntries(this.names.map((name) => [name, queueOf()]));
    const maxEvents = this.choose([4, 32, 512]);
    const handlers = Object.fromEntries(this.names.map((name) => [name, (...args) => this.handle(...args)]));
    const onError = (error) =>
      error === 'planned' || error.code === 'ERR_HTIMER_CLOSED' || this.faults.push(error);
    this.faults = [];
    this.rig = rig(WORKERS, { queues, maxEvents, maxFlowEvents: maxEvents / 2 }, handlers, { onError });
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

  handle(real, worker) {
    const { schedule, concurrency, workers } = this.rig.scheduler.queues[real.queue];
    const event = this.events[Number(real.data)];
    assert.deepEqual([real.queue, real.flow, real.data], [event.queue, event.flow, event.data]);
    assert.ok(workers.includes(worker) && this.isOpen[worker], 'it runs on an open port of its queue');
    assert.equal(++event.runs + Number(event.wasReturned ?? 0), 1, 'it runs once');
    const key = JSON.stringify([event.queue, event.flow]);
    const others = [...this.running].filter(({ queue }) => queue === event.queue);
    assert.ok(others.filter((other) => other.worker === worker).length < concurrency, 'concurrency holds');
    if (schedule === 'pinned' || schedule === 'atomic') this.checkTurn(event, key, others);
    if (schedule === 'pinned') this.checkState(real, key, worker);
    Object.assign(event, { worker, timers: this.rig.managers[worker], calls: 0 });
    this.running.add(event);

    const work = () => {
      this.running.delete(event);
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
    const { ports, managers, open, group } = this.rig;
    const worker = this.pick(WORKERS);
    const roll = this.pick(100);
    if (roll < 35) return void managers[worker].process(this.choose([1, 2, 9, Infinity]));
    if (roll < 55) return this.gates.splice(this.pick(this.gates.length), 1)[0]?.open();
    if (!this.isOpen[worker]) return void this.isOpen.splice(worker, 1, Boolean(open(worker)));
    if (roll < 96) return this.enqueue(worker);
    this.isOpen[worker] = false;
    if (this.hasDeaths && roll < 98) {
      if (this.pick(2) === 0) markWorkerGone(group, worker);
      else managers[worker].close();
      for (const event of this.running) if (event.worker === worker) this.running.delete(event);
    } else {
      for (const { data } of ports[worker].close()) this.events[Number(data)].wasReturned = true;
    }
  }

  enqueue(worker) {
    for (const _ of range(1 + this.pick(12))) {
      const event = this.draft(`port ${worker}`, [this.events.length], 0);
      if (this.rig.ports[worker].enqueue(event.queue, event.flow, event.data)) this.events.push(event);
    }
  }

  async run() {
    const { open, settle, scheduler, ports } = this.rig;
    for (const _ of range(400)) {
      this.step();
      if (this.pick(2) === 0) await Promise.resolve().then().then();
    }
    this.isDraining = true;
    for (const worker of range(WORKERS)) this.isOpen[worker] ||= Boolean(open(worker));
    for (const one of this.gates) one.open();
    await settle();
    if (this.faults.length > 0) throw this.faults[0];

    const sum = (field) => schedulerStats(scheduler).reduce((total, row) => total + row[field], 0);
    const unrun = this.events.filter(({ runs }) => runs === 0);
    assert.equal(sum('inFlight'), 0, 'nothing is left in flight');
    assert.equal(sum('enqueued'), sum('finished') + sum('lost'));
    if (!this.hasDeaths) {
      assert.ok(
        unrun.every(({ wasReturned }) => wasReturned),
        'each event was handled, or returned by a close',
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
    } = insideOfPort(ports[0]).endpoint.context;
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
  it('through throws, limits, ports that close and workers that die', async () => {
    const { seed, numRuns } = seeded(150);
    let finished = 0;
    for (const run of range(numRuns)) {
      finished += await new Trial(seed + run).run().catch((error) => {
        throw new Error(`With SEED=${seed + run} RUNS=1: ${error.message}`, { cause: error });
      });
    }
    assert.ok(finished > numRuns * 20, 'the pipelines had work');
  });
});
