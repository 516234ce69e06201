import { expect } from 'chai';
import { internalsOfPort } from '../../build/lib/scheduler/internals.js';
import { FIRST_FLOW } from '../../build/lib/scheduler/streams/marks.js';
import { fill } from '../support/events.js';
import { range, seeded } from '../support/helpers.js';
import { randomSource } from '../support/random.js';
import { ABORT, ENDINGS, nextTurn, pipeline, textOf } from './pipeline-rig.js';

const WORKERS = 4;
const STEPS = 160;
const PIECE = 4;
const ROOM = 512;

/** Each piece tells its own place in its connection. */
const pieceAt = (place) => String(place).padStart(PIECE, '0');

/** One random pipeline, with what its peers have sent and what its handlers have seen. */
class Run {
  peers = [];
  /** The handlers that wait to go on. */
  waiting = [];
  /** For each worker: how many managers it has lost, and whether it has a port. */
  lives = range(WORKERS).map(() => 0);
  isUp = range(WORKERS).map(() => true);
  endings = 0;
  faults = [];
  isWindingUp = false;

  constructor(seed) {
    this.random = randomSource(seed);
    this.stages = range(1 + this.below(3)).map((number) => this.newStage(number));
    const queues = Object.fromEntries(this.stages.map(({ name, options }) => [name, options]));
    const handlers = Object.fromEntries(
      this.stages.map((stage) => [stage.name, (event, worker) => this.handle(stage, event, worker)]),
    );
    this.isInOrder = this.stages[0].options.schedule !== 'parallel';
    this.parts = pipeline(
      WORKERS,
      { queues, maxEvents: ROOM, maxFlowEvents: this.pick([2, 8, 64]), maxDataBytes: PIECE },
      handlers,
      { keepsFlow: this.pick([true, false]), encoding: this.pick(['utf8', undefined]) },
    );
  }

  below = (limit) => Math.floor(this.random() * limit);
  pick = (choices) => choices[this.below(choices.length)];

  newStage(number) {
    const schedules = ['pinned', 'pinned', 'atomic', 'atomic', 'ordered', 'ordered'];
    const schedule = this.pick(number === 0 ? [...schedules, 'parallel'] : schedules);
    const workers = this.pick([[0], [1], [2], [1, 2], [2, 3], [0, 3], [1, 2, 3], [0, 1, 2, 3]]);
    return {
      number,
      name: `stage${number}`,
      options: { schedule, workers, concurrency: this.pick([1, 2, 100]) },
      // The handlers of an ordered flow run side by side, so only the next stage can judge its order.
      startsInOrder: schedule !== 'ordered' || workers.length === 1,
      hasState: schedule === 'pinned' && this.random() < 0.5,
      slowness: this.pick([0, 0.3, 0.9]),
    };
  }

  /** A handler must not throw, so this keeps the fault for later. */
  check(isRight, stage, { flow }, what) {
    if (!isRight) this.faults.push(`${stage.name} of flow ${flow}: ${what}`);
  }

  handle(stage, event, worker) {
    const peer = this.peers[event.flow - FIRST_FLOW];
    const seen = peer.seen[stage.number];
    const text = textOf(event);
    const isLast = text === '' || text === ABORT;
    const [life, port] = [this.lives[worker], this.parts.ports[worker]];
    if (this.isInOrder && stage.startsInOrder) this.checkOrder(stage, event, peer, text);
    if (isLast) seen.lasts.push(text);
    else seen.pieces.push(Number(text));
    if (stage.hasState) event.state = isLast ? undefined : seen.pieces.length;

    const forward = () => stage.number + 1 < this.stages.length && event.forward(`stage${stage.number + 1}`);
    const isEarly = this.random() < 0.3;
    const finish = () => {
      if (!isEarly) forward();
      const isAway = event.isBorrowed || port !== this.parts.ports[worker] || !this.isUp[worker];
      if (isLast && stage.number === 0) peer.finishedLasts.push({ isAway });
    };
    if (isEarly) forward();
    if (this.isWindingUp || this.random() >= stage.slowness) return finish();
    return new Promise((resolve) =>
      this.waiting.push(() => life === this.lives[worker] && resolve(finish())),
    );
  }

  checkOrder(stage, event, peer, text) {
    const { pieces, lasts } = peer.seen[stage.number];
    if (text === ABORT) return;
    const place = text === '' ? peer.sent : Number(text);
    this.check(text !== '' || peer.hasEnded, stage, event, 'an end that the peer has not sent');
    this.check(place === pieces.length, stage, event, `'${text}' after ${pieces.length} of ${peer.sent}`);
    this.check(lasts.length === 0, stage, event, `'${text}' after its last event`);
    if (stage.hasState) this.check((event.state ?? 0) === place, stage, event, `'${text}' without its state`);
  }

  connect() {
    const seen = this.stages.map(() => ({ pieces: [], lasts: [] }));
    this.peers.push({ socket: this.parts.connect(), sent: 0, seen, finishedLasts: [] });
  }

  /** Lets some peer that is still sending do something. */
  withPeer(action) {
    const peer = this.pick(this.peers.filter(({ socket, hasEnded }) => !hasEnded && !socket.destroyed));
    if (peer === undefined) return this.connect();
    peer.endingsBefore ??= this.endings;
    action(peer);
  }

  write = (peer) => {
    for (let left = 1 + this.below(4); left > 0; left--) peer.socket.push(pieceAt(peer.sent++));
  };

  end = (peer) => {
    peer.hasEnded = true;
    peer.socket.push(null);
  };

  drop = (peer) => {
    peer.wasDropped = true;
    if (this.random() < 0.5) peer.socket.destroy();
    else this.parts.receiver.destroy(peer.socket.flow);
  };

  endWorker(worker) {
    const how = this.pick(Object.keys(ENDINGS));
    if (this.parts.managers[worker].closed) return;
    ENDINGS[how](this.parts, worker);
    if (how !== 'closes its port') this.lives[worker]++;
    this.isUp[worker] = false;
    this.endings++;
  }

  replace(worker) {
    if (!this.isUp[worker]) this.parts.open(worker);
    this.isUp[worker] = true;
  }

  async play() {
    const someWorker = () => 1 + this.below(WORKERS - 1);
    const moves = [
      [2, () => this.connect()],
      [14, () => this.withPeer(this.write)],
      [4, () => this.withPeer(this.end)],
      [1, () => this.withPeer(this.drop)],
      [40, () => this.parts.managers[this.below(WORKERS)].process()],
      [12, () => this.waiting.splice(this.below(this.waiting.length), 1)[0]?.()],
      [this.pick([1, 4]), () => this.endWorker(someWorker())],
      [8, () => this.replace(someWorker())],
      [12, nextTurn],
    ].flatMap(([weight, move]) => range(weight).map(() => move));
    for (let step = 0; step < STEPS; step++) await this.pick(moves)();
    this.isWindingUp = true;
    for (const worker of range(WORKERS)) this.replace(worker);
    for (const goOn of this.waiting.splice(0)) goOn();
    await this.parts.settle();
  }

  /** Either a connection was reset for a reason, or every stage has had all of it. */
  checkSurvivors() {
    for (const { socket, sent, seen, hasEnded, wasDropped, endingsBefore = this.endings } of this.peers) {
      const name = `flow ${socket.flow}`;
      if (socket.destroyed)
        expect(wasDropped || endingsBefore < this.endings, `${name} reset`).to.equal(true);
      for (const { pieces, lasts } of socket.destroyed ? [] : seen) {
        expect(
          pieces.toSorted((a, b) => a - b),
          name,
        ).to.eql(range(sent));
        expect(lasts, name).to.eql(hasEnded ? [''] : []);
      }
    }
  }

  async checkEnd() {
    const { receiver, settle, inFlight, ports } = this.parts;
    for (const { socket } of this.peers) receiver.destroy(socket.flow);
    await settle();
    expect(this.faults).to.eql([]);
    const hasLostManager = this.lives.some((lives) => lives > 0);
    for (const { socket, finishedLasts } of this.peers) {
      // A borrower can finish a last event whose home does not live to hear of it. And if a port ends under one
      // soon after a manager has, the receiver cannot tell which of the two had it.
      const certain = finishedLasts.filter(({ isAway }) => !(isAway && hasLostManager));
      expect(finishedLasts.length, `last events of flow ${socket.flow}`).to.be.at.least(1);
      expect(certain.length, `last events of flow ${socket.flow}`).to.be.at.most(1);
    }
    const { connections, received, enqueued, dropped } = receiver.stats();
    expect([connections, received - enqueued - dropped, inFlight()]).to.eql([0, 0, 0]);
    // A receiver that has closed listens for receipts for as long as it remembers any connection. The worker itself always does.
    receiver.close();
    expect(
      internalsOfPort(ports[0]).endpoint.home.receipts.onReceipt.all.size,
      'listeners for receipts',
    ).to.equal(1);
    const room = fill(ports[0], 'stage0', () => 0);
    expect(room, 'the room of a flow').to.equal(this.parts.scheduler.maxFlowEvents);
  }
}

async function playAndCheck(seed, tally) {
  const run = new Run(seed);
  try {
    await run.play();
    run.checkSurvivors();
    for (const { socket, wasDropped } of run.peers)
      if (!wasDropped) tally[socket.destroyed ? 'cut' : 'whole']++;
    await run.checkEnd();
  } catch (error) {
    throw new Error(`with SEED=${seed} RUNS=1: ${run.faults[0] ?? error.message}`, { cause: error });
  }
}

describe('random pipelines whose workers die and close', () => {
  const { seed, numRuns } = seeded(200);
  const BATCH = 50;

  for (let first = seed; first < seed + numRuns; first += BATCH) {
    const runs = Math.min(BATCH, seed + numRuns - first);
    it(`show each stage a prefix, end each connection and leak nothing, from seed ${first}`, async () => {
      const tally = { cut: 0, whole: 0 };
      for (const run of range(runs)) await playAndCheck(first + run, tally);
      if (runs === BATCH) expect(Math.min(tally.cut, tally.whole)).to.be.above(BATCH / 2);
    });
  }
});
