import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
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
