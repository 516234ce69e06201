import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { parseFlags, USAGE } from '../../build/perf/compare/flags.js';
import { checkEnds, createLedger } from '../../build/perf/compare/ledger.js';
import { ADD, CANCEL, keyOf, kindOf, plan, RESET, timeOf } from '../../build/perf/compare/plan.js';
import { conclude } from '../../build/perf/compare/report.js';
import { chart } from '../../build/perf/report/chart.js';
import { summarize } from '../../build/perf/run/runner.js';
import { node, root } from '../support/programs.js';

const BIN = join(root, JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).bin.htimer);
const workOf = (flags = '') => parseFlags(flags.split(' ').filter(Boolean)).work;
const NO_WORKLOAD = { id: '', metrics: {} };

describe('htimer compare', () => {
  it('refuses a bad flag in one line that names it', async () => {
    const mistakes = {
      '--timer': ['--timer', '5'],
      '--rate': ['--rate'],
      '--delay': ['--delay', '5'],
      '--reset': ['--reset', '-1'],
      '--chart': ['--chart', join(root, 'package.json', 'out.svg')],
    };
    for (const [name, args] of Object.entries(mistakes)) {
      const { code, lines, stderr } = await node(BIN, 'compare', ...args);
      expect([code, lines, stderr.split('\n').length], name).to.eql([1, [], 2]);
      expect(stderr).to.include(name);
    }
  });

  it('refuses each value past a limit, and reads delays in any unit', () => {
    const refused = [
      '--timers 1e9',
      '--timers 1.5',
      '--timers=',
      '--rate 0',
      '--rate 1e6 --seconds 6',
      '--cancel 95%',
      '--workers 17',
      '--seconds 61',
      '--delay 2s..1s',
      '--delay 1s..2s..3s',
      '--delay 25h',
      '--delay 0ms',
      '--delay 1s..',
    ];
    for (const flags of refused) expect(() => workOf(flags), flags).to.throw(/^--\w+/.exec(flags)[0]);
    expect(workOf('--delay 250ms..1.5m').delayMs).to.eql({ min: 250, max: 90_000 });
    expect(workOf('--delay 1h').delayMs).to.eql({ min: 3_600_000, max: 3_600_000 });
  });

  it('has help that fits on a screen', () => {
    const lines = USAGE.split('\n');
    expect(lines.length).to.be.at.most(22);
    expect(lines.filter((line) => line.length > 80)).to.eql([]);
  });

  for (const delay of ['1s..30s', '5ms..20ms', '1h']) {
    it(`plans the same steady state each time, with delays of ${delay}`, () => {
      const [work, delays] = [workOf(`--timers 30000 --rate 10000 --cancel 0.8 --delay ${delay}`), []];
      const { standing, dueSoon, run } = plan(work, delays);
      const count = (kind) => run.filter((call) => kindOf(call) === kind).length;
      expect(standing.length + dueSoon.length).to.equal(30_000);
      expect(count(ADD)).to.equal(10_000);
      expect(count(RESET)).to.be.closeTo(3000, 150);
      expect(count(CANCEL)).to.be.closeTo(8000, 150);
      expect(timeOf(run.at(-1))).to.be.within(990, 1000);
      const armed = new Set([...standing].map(keyOf));
      for (const call of run) {
        if (kindOf(call) === ADD) armed.add(keyOf(call));
        else
          expect(kindOf(call) === CANCEL ? armed.delete(keyOf(call)) : armed.has(keyOf(call))).to.equal(true);
      }
      expect(plan(work, []).run).to.eql(run);
    });
  }

  it('keeps to --timers at a rate that would fill them many times', () => {
    const { standing, dueSoon } = plan(workOf('--timers 1000 --rate 50000 --cancel 0.995'), []);
    expect(standing.length + dueSoon.length).to.equal(1000);
  });

  it('fails a contender that loses a timer or runs one twice', () => {
    const ledger = createLedger(2);
    ledger.deadlines.fill(1);
    ledger.cancels[0] = 1;
    expect(() => checkEnds(ledger)).to.throw('timer 1 ran 0 times');
    ledger.runs[1] = 1;
    checkEnds(ledger);
    ledger.runs[1] = 2;
    expect(() => checkEnds(ledger)).to.throw('timer 1 ran 2 times');
  });

  it('advises htimer only for a gain that is clear and worth having', () => {
    const side = (name, costs, more) =>
      summarize(
        NO_WORKLOAD,
        name,
        costs.map((cpuNs) => ({ cpuNs, pauseMs: 1, behindMs: 0, ...more })),
      );
    const judge = (ours, peer, flags) =>
      conclude([...side('TimerManager', ...ours), ...side("Node's timers", ...peer)], workOf(flags));
    const [fast, slow, behind] = [[1000, 1100, 1200], [3000, 3300, 3400], { behindMs: 900 }];
    expect(judge([fast], [slow]).advice).to.match(/^Use TimerManager: it is 3 times .* 4.4% of a core/);
    expect(judge([fast], [slow], '--rate 100').advice).to.equal("Node's timers serve as well.");
    expect(judge([slow], [fast])).to.deep.include({ notes: [], advice: "Node's timers serve as well." });
    const noisy = judge([[1000, 1100, 3100]], [slow]);
    expect([noisy.advice, noisy.notes.join()].join()).to.match(/^Node's timers serve as well.*too noisy/);
    expect(judge([fast], [fast, { pauseMs: 90 }]).advice).to.include('longest pause is 1 ms, and not 90');
    expect(judge([fast, { p99Ms: 2 }], [fast, { p99Ms: 30 }]).advice).to.include('p99 is 2 ms, and not 30');
    expect(judge([slow], [fast, behind])).to.deep.include({
      notes: ["Node's timers could not keep up with the rate."],
      advice: "Use TimerManager, since Node's timers could not keep up.",
    });
    expect(judge([fast, behind], [slow]).advice).to.include('htimer could not keep up');
    expect(judge([fast, behind], [slow, behind]).advice).to.include('Nothing kept up');
  });

  it('keeps text as text in a chart', () => {
    const figures = summarize({ id: '', metrics: { time: 'ns' } }, '<b>&', [{ time: 0 }]);
    const svg = chart([{ title: 'a<b', figures }], []);
    expect(svg)
      .to.include('&#60;b&#62;&#38;')
      .and.include('a&#60;b')
      .and.not.match(/NaN|<b/);
  });

  const ROWS = {
    1: ['TimerManager', 'htimer/timers', "Node's timers"],
    3: ['htimer (started)', 'htimer (polling)', 'postMessage', 'postMessage (batched)'],
  };
  for (const [workers, names] of Object.entries(ROWS)) {
    it(`runs and draws each contender, with --workers ${workers}`, async function () {
      this.timeout(120_000);
      const folder = mkdtempSync(join(tmpdir(), 'htimer-compare-'));
      const flags = `--timers 500 --rate 2000 --delay 2ms..200ms --cancel 0.5 --seconds 0.1 --workers ${workers}`;
      const args = [BIN, 'compare', ...flags.split(' '), '--json', '--chart', join(folder, 'out.svg')];
      const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'], timeout: 110_000 });
      const { workload, rows } = JSON.parse(Buffer.concat(await child.stdout.toArray()));
      const svg = readFileSync(join(folder, 'out.svg'), 'utf8');
      rmSync(folder, { recursive: true });
      expect(workload).to.eql(workOf(flags));
      expect(rows.map(({ name }) => name)).to.eql(names);
      for (const { name, cpuNs } of rows) {
        expect(cpuNs, name).to.be.above(0);
        expect(svg.split(`>${name}<`).length - 1, name).to.be.at.least(3);
      }
    });
  }

  it('ends a run whose parent has gone', async () => {
    const args = [
      join(BIN, '../sample.js'),
      'htimer (polling)',
      JSON.stringify(workOf('--workers 2 --seconds 60')),
    ];
    const child = spawn(process.execPath, args, { timeout: 25_000 });
    child.stdin.end();
    expect(await once(child, 'exit')).to.eql([1, null]);
    expect(await child.stderr.toArray()).to.eql([]);
  });
});
