import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { SCENARIOS } from '../../build/perf/count/scenarios.js';
import { compare, countTable, readTable, writeTable } from '../../build/perf/count/table.js';
import { root } from '../support/programs.js';

/** Stands in for Valgrind: four passes of one call, which each take INSTRUCTIONS. */
const VALGRIND = `#!/bin/sh
for arg; do case $arg in --callgrind-out-file=*) out=\${arg#*=};; esac; done
[ -z "$out" ] && echo valgrind && exit
for part in 1 2 3 4 5; do echo "summary: $INSTRUCTIONS" > "$out.$part"; done
echo [1,1,1,1]
`;

describe('the table of instruction counts', () => {
  let folder;
  before(() => {
    folder = mkdtempSync(join(tmpdir(), 'htimer-'));
  });
  after(() => rmSync(folder, { recursive: true }));

  it('has a count for each call of each scenario, and no other', () => {
    expect(Object.keys(readTable())).to.eql(SCENARIOS.flatMap(({ calls }) => calls));
    expect(Object.values(readTable()).every(Number.isInteger)).to.equal(true);
  });

  it('marks only a count that rose by more than 3%', () => {
    const counts = [900, 1030.4, 1031].map((today) => compare('old', today, { old: 1000 }));
    const lines = countTable([...counts, compare('other', 5, {})])
      .replace(/ +/g, ' ')
      .split('\n');
    expect(lines.slice(2)).to.eql([
      '| old | 900 | 1,000 | -10.0% |',
      '| old | 1,030 | 1,000 | +3.0% |',
      '| old | 1,031 | 1,000 | +3.1%, MORE THAN 3% |',
      '| other | 5 | | new |',
    ]);
  });

  it('is rewritten only where a call was counted or is gone', () => {
    const file = join(folder, 'counts.json');
    writeFileSync(file, JSON.stringify({ gone: 1, '`cancel`': 2, '`resetAt`': 3 }));
    writeTable([compare('`addAt`', 4.4, {}), compare('`cancel`', 5, {})], file);
    expect(Object.entries(readTable(file))).to.eql([
      ['`addAt`', 4],
      ['`resetAt`', 3],
      ['`cancel`', 5],
    ]);
  });

  it('fails the count of a scenario that rose, and of no other', () => {
    writeFileSync(join(folder, 'valgrind'), VALGRIND, { mode: 0o755 });
    const recorded = readTable()[SCENARIOS.find(({ name }) => name === 'wheel').calls[0]];
    const statusAt = (count) =>
      spawnSync(process.execPath, [join(root, 'build/perf/main.js'), '--count', 'wheel'], {
        env: { ...process.env, PATH: folder, INSTRUCTIONS: String(count) },
      }).status;
    expect([recorded, 2 * recorded].map(statusAt)).to.eql([0, 1]);
  });
});
