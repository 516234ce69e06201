import { expect } from 'chai';
import { rateIn, trialTable } from '../../build/perf/redis/report.js';

describe('the comparison with Redis', () => {
  it("reads a command's rate, and refuses output that has none", () => {
    const csv = '"test","rps","avg_latency_ms"\n"SET","81234.50","0.3"\n"GET","inf","0.0"\n';
    expect(rateIn(csv, 'SET')).to.equal(81_234.5);
    expect(() => rateIn(csv, 'GET')).to.throw('no rate for GET');
    expect(() => rateIn('', 'SET')).to.throw('no rate for SET');
  });

  it("divides our median by Redis's, and gives the range of the rounds", () => {
    const text = trialTable([{ command: 'GET', pipeline: 16, ours: [10, 40, 20], theirs: [100, 50, 80] }]);
    expect(text.replace(/ +/g, ' ')).to.include(
      '| GET, in pipelines of 16 | 20 (10–40) | 80 (50–100) | 0.25 (0.1–0.8) |',
    );
  });
});
