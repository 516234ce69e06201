import { expect } from 'chai';
import { markWorkerGone } from 'htimer';
import { Intake } from '../../build/lib/features/sockets/intake.js';
import { PLAIN } from '../../build/lib/scheduler/channels/records.js';
import { internalsOfPort } from '../../build/lib/scheduler/internals.js';
import { hashOfFlow } from '../../build/lib/scheduler/shared/flow.js';
import { FREED_LOG_WORDS } from '../../build/lib/scheduler/shared/layout.js';
import { fill, gate, rig } from '../support/events.js';
import { range, recorder } from '../support/helpers.js';

/** Each makes a function that hands a port one byte for a flow of 'q', and lets it wait if there is no room. */
const PRODUCERS = {
  sends: (port) => (flow, byte) => void port.send('q', flow, Uint8Array.of(byte)),
  'received bytes'(port) {
    const internals = internalsOfPort(port);
    const intake = new Intake(internals, { queue: 'q', weight: 1 });
    return (flow, byte) => intake.put(flow, Uint8Array.of(byte), PLAIN, true) && internals.publish();
  },
};

async function loadsOf(action) {
  const { load } = Atomics;
  let loads = 0;
  Atomics.load = (words, index) => ++loads && load(words, index);
  await action().finally(() => Object.assign(Atomics, { load }));
  return loads;
}

for (const [what, producerOn] of Object.entries(PRODUCERS)) {
  /** Worker 1 runs 'q', where a byte 0 awaits its flow's gate, and worker 2 runs 'other'. A flow has room for one event. */
  function waiting(maxEvents = 2 ** 16) {
    const [gates, out] = [new Map(), recorder()];
    const q = ({ flow, data }) => (data[0] === 0 ? gates.set(flow, gate()).get(flow) : out([flow, data[0]]));
    const queues = { q: { schedule: 'pinned', workers: [1] }, other: { schedule: 'pinned', workers: [2] } };
    const parts = rig(3, { queues, maxEvents, maxFlowEvents: 1, maxDataBytes: 8 }, { q });
    const [port] = parts.openAll();
    const { bucketShift } = internalsOfPort(port).endpoint.context.scheduler.layout;
    // Flows that share a bucket share their room, so these have one each.
    const flows = [...new Map(range(2000).map((flow) => [hashOfFlow(flow) >>> bucketShift, flow])).values()];
    const give = producerOn(port);
    function stick(stuck) {
      for (const flow of stuck) for (const byte of [0, 1, 2]) give(flow, byte);
      return parts.settle();
    }
    return { ...parts, port, gates, flows, give, stick, seen: out.seen };
  }
  const bothOf = (flow) => [1, 2].map((byte) => [flow, byte]);

  describe(`${what} that wait for room`, () => {
    it('cost a healthy flow no more with 500 flows stuck than with 5', async () => {
      const loads = [];
      for (const count of [5, 500]) {
        const { flows, give, stick, settle, seen } = waiting();
        await stick(flows.slice(1, 1 + count));
        loads.push(
          await loadsOf(async () => {
            for (const _ of range(20)) {
              give(flows[0], 1);
              await settle();
            }
          }),
        );
        expect(seen).to.have.length(20);
      }
      expect(loads[1]).to.be.within(20, 1.1 * loads[0]);
    });

    it('cost no more with 500 flows behind a hung worker than with 5', async () => {
      const loads = [];
      for (const count of [5, 500]) {
        const { port, flows, give, settle, stats } = waiting(256);
        const taken = fill(port, 'q', (i) => flows[i], Uint8Array.of(1));
        const rest = range(count).map((i) => flows[taken + 1 + (i % (flows.length - taken - 1))]);
        for (const flow of rest) give(flow, 1);
        await settle(0, 2);
        loads.push(
          await loadsOf(async () => {
            for (const _ of range(20)) {
              port.enqueue('other', flows[taken], 0);
              await settle(0, 2);
            }
          }),
        );
        expect(stats('other').finished).to.equal(20);
      }
      expect(loads[1]).to.be.within(20, 1.1 * loads[0]);
    });

    it('go on in order when their own flow’s room comes back, and no others do', async () => {
      const { flows, gates, stick, settle, seen } = waiting();
      await stick(flows.slice(0, 50));
      for (const flow of [flows[30], flows[7]]) {
        gates.get(flow).open();
        await settle();
        expect(seen.splice(0)).to.eql(bothOf(flow));
      }
    });

    for (const isReplacedAtOnce of [false, true]) {
      it(`go on after the worker that held their room has died${isReplacedAtOnce ? ' and been replaced unseen' : ''}`, async () => {
        const { group, flows, open, stick, settle, seen, inFlight } = waiting();
        await stick(flows.slice(0, 3));
        markWorkerGone(group, 1);
        if (!isReplacedAtOnce) {
          await settle(0);
          expect(inFlight()).to.equal(3);
        }
        open(1);
        await settle();
        expect(seen).to.have.deep.members(flows.slice(0, 3).flatMap(bothOf));
      });
    }

    for (const later of [FREED_LOG_WORDS - 100, FREED_LOG_WORDS, 2 * FREED_LOG_WORDS - 1]) {
      it(`go on though ${later} other events end between their room and their worker’s next turn`, async () => {
        const { ports, managers, flows, gates, stick, settle, seen } = waiting();
        await stick([flows[0]]);
        gates.get(flows[0]).open();
        await settle(1);
        for (let left = later; left > 0; managers[1].process())
          for (let i = 1; i <= 500 && left > 0; i++)
            left -= ports[1].enqueue('q', flows[i], Uint8Array.of(9));
        expect(seen.splice(0)).to.have.length(later);
        await settle();
        expect(seen).to.eql(bothOf(flows[0]));
      });
    }
  });
}

describe('a port whose consumer is stuck', () => {
  it('lets a gibibyte of sends wait, and takes more once some are withdrawn', async () => {
    const queues = { q: { schedule: 'pinned', workers: [1] } };
    const port = rig(2, { queues, maxEvents: 1, maxDataBytes: 2 ** 20 }).open(0);
    const [text, stop] = ['x'.repeat(2 ** 20), new AbortController()];
    const send = (options) => port.send('q', 1, text, options).catch(({ code }) => code);
    await send();
    const [first, ...rest] = range(1024).map((i) => send(i === 0 ? { signal: stop.signal } : {}));
    expect(await send()).to.equal('ERR_HTIMER_FULL');
    stop.abort();
    expect(await first).to.equal('ABORT_ERR');
    rest.push(send());
    port.close();
    expect(new Set(await Promise.all(rest))).to.eql(new Set(['ERR_HTIMER_CLOSED']));
  });
});
