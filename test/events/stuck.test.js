import { expect } from 'chai';
import { markWorkerGone } from 'htimer';
import { fill, flowsAt, gate, rig } from '../support/events.js';
import { range, recorder } from '../support/helpers.js';

describe('a stuck flow', () => {
  it('is charged for the forwards that it holds up, whichever flows they are for', async () => {
    const held = gate();
    const { openAll, settle } = rig(
      1,
      { queues: { decode: { schedule: 'ordered' }, user: { schedule: 'pinned' } } },
      { decode: (event) => (event.data === 0 ? held : event.forward('user', event.data)) },
    );
    const [port] = openAll();
    let taken = 0;
    for (const _ of range(10)) {
      while (port.enqueue('decode', 'connection', taken)) taken++;
      await settle();
    }
    expect(taken).to.equal(512);
    held.open();
    await settle();
    expect([fill(port, 'user', () => 'connection'), fill(port, 'user', () => 1)]).to.eql([512, 512]);
  });

  it('does not make its worker look busy', async () => {
    const ran = [0, 0, 0];
    const { openAll, settle } = rig(
      3,
      {
        queues: { stuck: { schedule: 'pinned', workers: [1] }, q: { schedule: 'parallel', workers: [1, 2] } },
      },
      { stuck: gate, q: (_, worker) => ran[worker]++ },
    );
    const [port] = openAll();
    fill(port, 'stuck', () => 'stuck');
    await settle();
    for (const flow of range(200)) port.enqueue('q', flow, 0);
    await settle();
    expect(ran[1]).to.be.within(90, 110);
  });

  it('does not use up the sends of the others', async () => {
    const { openAll, settle } = rig(1, { queues: { q: { schedule: 'pinned' } } }, { q: gate });
    const [port] = openAll();
    for (const _ of range(512 + 65_536)) port.send('q', 'stuck', 0);
    await settle();
    expect(await port.send('q', 'other', 0)).to.equal(undefined);
  });

  it('of a dead home fences off no other', async () => {
    const [stuck, ...others] = flowsAt(0, 2, 1001);
    const out = recorder();
    const { group, open, openAll, settle } = rig(
      2,
      { queues: { q: { schedule: 'atomic' } } },
      {
        q: ({ flow, data }, worker) =>
          flow === stuck && worker === 1 ? gate() : data === 'new' && out(flow),
      },
    );
    const [port] = openAll();
    for (const flow of [stuck, ...others.slice(0, 3)]) port.enqueue('q', flow, 'old');
    await settle();
    markWorkerGone(group, 0);
    const successor = open(0);
    for (const flow of [stuck, ...others]) successor.enqueue('q', flow, 'new');
    await settle();
    expect(out.seen).to.have.members(others);
  });
});

describe('a stuck flow that has the only place of its worker', () => {
  const [stuck, ...neighbours] = flowsAt(1, 2, 21);

  function oneAtATime() {
    const out = recorder();
    const slow = gate();
    const q = ({ flow, data }) => (flow === stuck ? gate() : data === 'slow' ? slow : out(flow));
    const parts = rig(2, { queues: { q: { schedule: 'atomic', concurrency: 1 } } }, { q });
    return { ...parts, port: parts.openAll()[0], seen: out.seen, slow };
  }

  it('makes that worker give back what it was lent', async () => {
    const { port, settle, seen } = oneAtATime();
    const flows = flowsAt(0, 2, 4);
    for (const flow of [stuck, ...flows]) port.enqueue('q', flow, 0);
    await settle();
    expect(seen).to.have.members(flows);
  });

  it('lets a peer run the events behind its own', async () => {
    const { port, settle, seen } = oneAtATime();
    for (const flow of [stuck, stuck, stuck, ...neighbours]) port.enqueue('q', flow, 0);
    await settle();
    expect(seen).to.have.members(neighbours);
  });

  it('lets a peer that was busy run them later', async () => {
    const { port, settle, seen, slow } = oneAtATime();
    port.enqueue('q', flowsAt(0, 2, 1)[0], 'slow');
    await settle();
    for (const flow of [stuck, ...neighbours]) port.enqueue('q', flow, 0);
    await settle();
    expect(seen).to.eql([]);
    slow.open();
    await settle();
    expect(seen).to.have.members(neighbours);
  });
});
