import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadCatalog } from '../../build/perf/catalog.js';
import { figuresOf, judge } from '../../build/perf/report/comparisons.js';
import { DOC_TABLES } from '../../build/perf/report/doc-layout.js';
import { docFigures, docTables } from '../../build/perf/report/doc-tables.js';
import { HEADLINES, OTHER_COMPARISONS, TARGETS } from '../../build/perf/report/targets.js';
import { parseOptions } from '../../build/perf/run/options.js';
import { plan } from '../../build/perf/run/plan.js';
import { root } from '../support/programs.js';

/** `values` has an odd length. */
function figure(contender, values, workload = 'work', metric = 'time') {
  const sorted = values.toSorted((a, b) => a - b);
  const [min, median, max] = [sorted[0], sorted[values.length >> 1], sorted.at(-1)];
  return { workload, contender, metric, unit: 'ns', values, median, min, max };
}

describe('the benchmark suite', () => {
  let planOf;
  before(async () => {
    const catalog = await loadCatalog();
    planOf = (...args) => plan(catalog, parseOptions(args));
  });
  const heatOf = (heats, id) => heats.find(({ workload }) => workload.id === id);

  it('can measure every figure that a table names', () => {
    const heats = planOf('--full', '--native');
    const names = [...[...TARGETS, ...HEADLINES, ...OTHER_COMPARISONS].flatMap(figuresOf), ...docFigures([])];
    const unknown = names.filter(([id, contender, metric]) => {
      const heat = heatOf(heats, id);
      return !(heat?.workload.metrics[metric] && heat.entrants.some(({ name }) => name === contender));
    });
    expect(unknown).to.eql([]);
  });

  it('gives each side three processes, unless the options or the workload say otherwise', () => {
    const roundsOf = (id, ...args) => planOf(id, ...args)[0].rounds;
    const id = 'operations/one-duration/1k';
    expect([roundsOf(id), roundsOf(id, '--quick'), roundsOf(id, '--rounds', '5')]).to.eql([3, 1, 5]);
    expect(roundsOf('pauses/10M', '--rounds', '5')).to.equal(1);
  });

  it('runs every contender in a quick run', () => {
    const names = (heats) => new Set(heats.flatMap(({ entrants }) => entrants.map(({ name }) => name)));
    expect([...names(planOf('--quick'))]).to.have.members([...names(planOf('--full'))]);
  });

  it('takes a whole name as one workload, and refuses what it does not know', () => {
    expect(planOf('steady/re-arm/100').map(({ workload }) => workload.id)).to.eql(['steady/re-arm/100']);
    expect(() => planOf('remote', 'nothing')).to.throw("no workload's name contains nothing");
    expect(() => planOf('--docs', 'nothing')).to.throw("no section's heading contains nothing");
    expect(() => planOf('--only', 'nobody')).to.throw('none of those contenders');
    expect(() => planOf('--rounds', '0')).to.throw('--rounds');
    expect(() => planOf('--count', '--quick')).to.throw('do not go together');
    expect(() => planOf('--write')).to.throw('only with --count');
  });

  it('says how to get Valgrind when a count cannot find it', () => {
    const { status, stderr } = spawnSync(process.execPath, [join(root, 'build/perf/main.js'), '--count'], {
      env: { ...process.env, PATH: join(root, 'test/perf') },
      encoding: 'utf8',
    });
    expect(status).to.equal(1);
    expect(stderr).to.include('apt-get install valgrind');
  });

  it('compares a median with that of a peer, or with a bound', () => {
    const figures = [figure('us', [10, 40, 20]), figure('slow', [40, 40, 40]), figure('peer', [20, 20, 20])];
    const base = { workload: 'work', metric: 'time', ours: 'us', goal: 1.5 };
    const outcomes = judge(
      ['slow', 'peer', 'absent', undefined].map((peer) => ({ ...base, peer })),
      figures,
    );
    expect(outcomes.map(({ ratio, isMet }) => [ratio, isMet])).to.eql([
      [2, true],
      [1, false],
      [undefined, false],
    ]);
  });

  it('fills the cells that it has figures for', () => {
    const figures = [figure('EventPort, pinned', [64, 60, 78], 'events/one-stage', 'for each event')];
    const [heading, table] = docTables(figures, ['scheduler']);
    expect(heading).to.equal('## The scheduler');
    expect(table).to.match(/pinned +\| 64 \(60–78\) +\|\n\| `enqueue`, atomic +\| +\|/);
  });

  it("has each of the README's ratios in docs/performance.md", () => {
    const [readme, page] = ['README.md', 'docs/performance.md'].map((file) =>
      readFileSync(join(root, file), 'utf8').replace(/ +/g, ' '),
    );
    for (const { work, peer } of HEADLINES) {
      const row = readme.split('\n').find((line) => line.startsWith(`| ${work} | ${peer} |`));
      expect(row, `${work}, beside ${peer}`).to.be.a('string');
      expect(page).to.include(row);
    }
  });

  it('lays its tables out as docs/performance.md does', () => {
    const page = readFileSync(join(root, 'docs/performance.md'), 'utf8').replace(/ +/g, ' ');
    for (const { section, header, rows } of DOC_TABLES) {
      const text = page.split('\n## ').find((part) => part.startsWith(`${section}\n`));
      expect(text).to.include(`| ${header.join(' | ')} |`.replace(/ +/g, ' '));
      for (const [label] of rows) expect(text).to.include(`\n| ${label} |`);
    }
  });
});
