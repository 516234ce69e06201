import { expect } from 'chai';
import fc from 'fast-check';
import { TimerManager, ticksToMs } from 'htimer';
import { manual, noop, range, recorder, seeded } from '../support/helpers.js';

const LAST_TICK = Number.MAX_SAFE_INTEGER;
/** A tick near a power of two, up to the last. */
const uptime = fc.tuple(fc.nat(53), fc.nat(5000)).map(([bits, back]) => Math.max(2 ** bits - 1 - back, 0));
const spanNs = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 5e9 }));

function at(tick, tickMs) {
  const timers = manual({ tickMs });
  timers.manageTime(ticksToMs(tick, tickMs));
  return timers;
}

describe("time's arithmetic, from the least span to the longest uptime", () => {
  const tickMs = fc.constantFrom(0.125, 1, 16, 1000);

  it('gives a delay the first tick that is not before it', () => {
    const property = fc.property(uptime, spanNs, tickMs, (tick, ns, tickMs) => {
      const expected = tick + Math.ceil(ns / (tickMs * 1e6));
      fc.pre(expected < LAST_TICK && (tickMs !== 1000 || tick < 2 ** 45));
      const timers = at(tick, tickMs);
      expect(timers.deadline(timers.add(ns / 1e6, noop))).to.equal(ticksToMs(expected, tickMs));
    });
    fc.assert(property, seeded(500));
  });

  it('gives each run of a periodic timer its own deadline', () => {
    const property = fc.property(uptime, spanNs, (tick, ns) => {
      fc.pre(tick + 6 * Math.ceil(ns / 1e6) < LAST_TICK);
      const timers = at(tick, 1);
      const id = timers.add(0, noop, 0, { periodMs: ns / 1e6 });
      for (const run of range(5)) {
        expect(timers.deadline(id)).to.equal(tick + Math.ceil((run * ns) / 1e6));
        expect(timers.manageTime(timers.deadline(id))).to.equal(1);
      }
    });
    fc.assert(property, seeded(300));
  });

  for (const missed of ['skip', 'delay']) {
    it(`runs a '${missed}' timer once after any stall, and next within a period`, () => {
      const property = fc.property(uptime, spanNs, (tick, ns) => {
        const timers = manual();
        const id = timers.add(0, noop, 0, { periodMs: ns / 1e6, missed });
        expect([timers.manageTime(tick), timers.process()]).to.eql([1, 0]);
        const most = Math.ceil(ns / 1e6) + 2;
        if (tick < LAST_TICK - most) expect(timers.deadline(id) - tick).to.be.within(1, most);
      });
      fc.assert(property, seeded(500));
    });
  }

  it('ends a periodic timer with time itself', () => {
    const timers = at(LAST_TICK, 1);
    timers.add(0, noop, 0, { periodMs: 0.000_001 });
    expect([timers.process(), timers.pending]).to.eql([1, 0]);
  });
});

describe('timeOf', () => {
  it("puts a wall time on the group's clock, and is never early by it", async () => {
    const timers = new TimerManager({ tickMs: 0.01 });
    const ran = recorder();
    const date = new Date(Date.now() + 15);
    timers.addAt(timers.timeOf(date), () => ran(Date.now()));
    expect(timers.timeOf(Date.now() + 60_000) - timers.now()).to.be.within(59_000, 60_001);
    while (timers.pending > 0 && timers.wait(10_000)) timers.manage();
    expect(ran.seen[0]).to.be.at.least(Number(date));
  });

  it('refuses what is no date, and is named when a wall time is out of range', () => {
    const timers = new TimerManager({ tickMs: 0.000_001 });
    expect(() => timers.timeOf('2030')).to.throw(TypeError, 'date');
    expect(() => timers.timeOf(new Date(Number.NaN))).to.throw(RangeError, 'valid date');
    expect(() => timers.addAt(Date.now(), noop)).to.throw(RangeError, 'timeOf');
  });
});
