import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, normalize } from 'node:path';
import { expect } from 'chai';
import { repeatedTests } from './repeats.js';

const RELEASE = {
  '.mocharc.json': '{}',
  'README.md': '',
  'docs/guide.md': '',
  'examples/pool/main.ts': '',
  'test/docs.test.js': "read('README.md')",
  'test/examples.test.js': "node('build/examples/pool/main.js')",
  'test/plain.test.js': "import './support/helpers.js'",
  'test/threads.test.js': "import './support/threads.js'",
  'test/support/helpers.js': "import './random.js'",
  'test/support/random.js': '',
  'test/support/threads.js': "new URL('./workers/main.js', import.meta.url)",
  'test/support/workers/job.js': "import '../random.js'",
  'test/support/workers/main.js': '',
};
const ALL = ['docs', 'examples', 'plain', 'threads'];

describe("a release's test file counts as a repeat", () => {
  let folder;
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), 'htimer-'));
  });
  afterEach(() => rmSync(folder, { recursive: true }));

  function checkout(name, files) {
    for (const [file, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name, file)), { recursive: true });
      if (text !== undefined) writeFileSync(join(folder, name, file), text);
    }
    return join(folder, name);
  }

  for (const [file, text, affected] of [
    ['test/plain.test.js', 'changed', ['plain']],
    ['test/plain.test.js', undefined, ['plain']],
    ['test/support/random.js', 'changed', ['plain', 'threads']],
    ['test/support/workers/job.js', 'changed', ['threads']],
    ['examples/pool/main.ts', 'changed', ['examples']],
    ['docs/guide.md', 'changed', ['docs']],
    ['.mocharc.json', 'changed', ALL],
  ]) {
    it(`unless it depends on ${file}, and that is ${text ?? 'gone'}`, () => {
      const repeats = repeatedTests(
        checkout('release', RELEASE),
        checkout('today', { ...RELEASE, [file]: text }),
      );
      expect(repeats).to.have.members(
        ALL.filter((name) => !affected.includes(name)).map((name) => normalize(`test/${name}.test.js`)),
      );
    });
  }
});
