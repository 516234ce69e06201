import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { SpanStatusCode } from '@opentelemetry/api';
import { expect } from 'chai';
import { transformSync } from 'esbuild';
import { node, root } from '../support/programs.js';

/** One for each process, since CI runs the tests on two versions of Node at once. */
const FOLDER = join(root, `build/from-the-docs/${process.pid}`);
const PAGES = ['README.md', ...readdirSync(join(root, 'docs')).map((file) => `docs/${file}`)];

/** A snippet that opens with a comment such as `// worker.js` is that file, for the next one to use. */
function programsOf(page) {
  const blocks = [...readFileSync(join(root, page), 'utf8').matchAll(/^## (.*?)$|^```([jt]s)\n(.*?)^```/gms)];
  const programs = [];
  let [heading, files] = ['its opening', {}];
  for (const [, title, language, text] of blocks) {
    heading = title ?? heading;
    if (title !== undefined) continue;
    const [, name] = /^\/\/ (\w+\.[jt]s)\n/.exec(text) ?? [undefined, `main.${language}`];
    files[name] = text;
    if (!name.startsWith('main.')) continue;
    programs.push({ heading, files, folder: join(FOLDER, `${page.replace(/\W/g, '-')}-${programs.length}`) });
    files = {};
  }
  expect(files, `${page} ends with a file that nothing uses`).to.eql({});
  return programs;
}

describe('the snippets in the docs', () => {
  const programs = PAGES.flatMap((page) => programsOf(page).map((program) => ({ page, ...program })));

  before(() => {
    rmSync(FOLDER, { recursive: true, force: true });
    for (const { files, folder } of programs) {
      mkdirSync(folder, { recursive: true });
      for (const [name, text] of Object.entries(files)) {
        writeFileSync(join(folder, name), text);
        const { code } = transformSync(text, { loader: 'ts', target: 'es2022' });
        if (name.endsWith('.ts')) writeFileSync(join(folder, name.replace(/ts$/, 'js')), code);
      }
    }
  });

  after(() => rmSync(FOLDER, { recursive: true, force: true }));

  for (const { page, heading, files, folder } of programs) {
    it(`print what their comments say: ${page}, ${heading}`, async () => {
      const comments = Object.values(files).flatMap((text) => [
        ...text.matchAll(/console\.log.* \/\/ (.*)/g),
      ]);
      const promised = comments.flatMap(([, lines]) => lines.split(', then '));
      const { code, lines, stderr } = await node(join(folder, 'main.js'));
      expect(promised).not.to.eql([]);
      expect([code, lines.sort()], stderr).to.eql([0, promised.sort()]);
    });
  }

  /** Runs a program of the guide with more lines at its end, and parses the last line that it prints. */
  async function continued(heading, source) {
    const { folder } = programs.find((one) => one.page === 'docs/guide.md' && one.heading === heading);
    writeFileSync(
      join(folder, 'continued.js'),
      `${readFileSync(join(folder, 'main.js'), 'utf8')}\n${source}`,
    );
    const { code, lines, stderr } = await node(join(folder, 'continued.js'));
    expect(code, stderr).to.equal(0);
    return JSON.parse(lines.at(-1));
  }

  it('give prom-client a valid histogram, in seconds, of each worker as it is at the scrape', async () => {
    const { text, lateness } = await continued(
      'Collect metrics',
      `import { TimerManager } from 'htimer';
      const timers = new TimerManager({ group, workerId: 1 });
      for (const delayMs of [1, 2, 8]) timers.add(delayMs, () => {});
      while (timers.now() < timers.nextExpiry() + 10);
      while (timers.pending > 0) timers.manage();
      timers.close();
      register.resetMetrics();
      console.log(JSON.stringify({ text: await register.metrics(), lateness: timingStats(group)[1].lateness }));`,
    );
    const [help, type, ...lines] = text.trimEnd().split('\n');
    expect(help).to.match(/^# HELP htimer_lateness_seconds \w/);
    expect(type).to.equal('# TYPE htimer_lateness_seconds histogram');

    const { boundsMs, counts, sumMs } = lateness;
    const seriesOf = (worker, upTo, sum, count) => [
      ...boundsMs.map((ms, index) => `_bucket{worker="${worker}",le="${ms / 1000}"} ${upTo(index)}`),
      `_bucket{worker="${worker}",le="+Inf"} ${count}`,
      `_sum{worker="${worker}"} ${sum}`,
      `_count{worker="${worker}"} ${count}`,
    ];
    const cumulative = (index) => counts.slice(0, index + 1).reduce((sum, count) => sum + count);
    const expected = [...seriesOf(0, () => 0, 0, 0), ...seriesOf(1, cumulative, sumMs / 1000, 3)];
    expect(sumMs).to.be.at.least(10);
    expect(lines).to.eql(expected.map((line) => `htimer_lateness_seconds${line}`));
  });

  it("give OpenTelemetry an actor's span as a child of its caller's, also when the method fails", async () => {
    const { folder } = programs.find(({ heading }) => heading === 'Trace an actor');
    writeFileSync(
      join(folder, 'probe.js'),
      `import Cart from './cart.js';
      import { writeFileSync } from 'node:fs';
      import { exporter } from './tracing.js';
      export const spans = () => exporter.getFinishedSpans().map((span) => ({
        name: span.name, ...span.spanContext(), parent: span.parentSpanContext?.spanId, status: span.status.code,
      }));
      export default class extends Cart {
        throws() { throw new Error('declined'); }
        async rejects() { await null; this.throws(); }
        remind() { this.setTimer('ring', 1); }
        ring() { this.emit('rang'); }
        static async onClose() {
          await super.onClose();
          writeFileSync(new URL('./spans.json', import.meta.url), JSON.stringify(spans()));
        }
      }`,
    );
    const methods = ['pay', 'throws', 'rejects', 'remind'];
    const callers = await continued(
      'Trace an actor',
      `import { spans } from './probe.js';
      const probes = await startActors(new URL('./probe.js', import.meta.url), { context: carrier });
      const ada = probes.get('ada');
      const rang = new Promise((resolve) => probes.on('message', resolve));
      await Promise.all(${JSON.stringify(methods)}.map((method) =>
        tracer.startActiveSpan(method, (span) => ada[method]().catch(() => {}).finally(() => span.end()))));
      await rang;
      await probes.close();
      await provider.forceFlush();
      console.log(JSON.stringify(spans()));`,
    );
    const actors = JSON.parse(readFileSync(join(folder, 'spans.json'), 'utf8'));
    const named = (spans, name) => spans.find((span) => span.name === name);
    expect(actors.map(({ name }) => name)).to.eql([...methods, 'ring']);
    for (const method of methods) {
      const { traceId, spanId } = named(callers, method);
      const status = ['throws', 'rejects'].includes(method) ? SpanStatusCode.ERROR : SpanStatusCode.UNSET;
      expect(named(actors, method), method).to.include({ traceId, parent: spanId, status });
    }
    expect(named(actors, 'ring'), "a timer's span").not.to.have.property('parent');
  });

  it('compile, if they are TypeScript', async () => {
    const config = {
      extends: join(root, 'tsconfig.json'),
      compilerOptions: { paths: {} },
      include: ['**/*.ts'],
    };
    writeFileSync(join(FOLDER, 'tsconfig.json'), JSON.stringify(config));
    const { code, lines } = await node('node_modules/typescript/bin/tsc', '-p', FOLDER);
    expect([code, lines]).to.eql([0, []]);
  });
});
