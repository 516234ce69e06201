import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { node, root } from '../support/programs.js';

describe('the examples in the docs print what their comments say', () => {
  for (const page of ['README.md', 'docs/guide.md']) {
    it(page, async () => {
      const examples = [...readFileSync(join(root, page), 'utf8').matchAll(/```js\n(.*?)```/gs)];
      expect(examples).not.to.eql([]);
      for (const [, example] of examples) {
        const promised = [...example.matchAll(/console\.log.* \/\/ (.*)/g)].map(([, line]) => line);
        writeFileSync(join(root, 'build/from-the-docs.js'), example);
        const { code, lines } = await node('build/from-the-docs.js');
        expect(promised).not.to.eql([]);
        expect([code, lines.sort()]).to.eql([0, promised.sort()]);
      }
    });
  }
});
