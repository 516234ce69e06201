import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { node, root } from '../support/programs.js';

describe('the README', () => {
  it('has an example that prints what its comments say', async () => {
    const [, example] = /```js\n(.*?)```/s.exec(readFileSync(join(root, 'README.md'), 'utf8'));
    const promised = [...example.matchAll(/console\.log.* \/\/ (.*)/g)].map(([, line]) => line);
    writeFileSync(join(root, 'build/readme.js'), example);
    const { code, lines } = await node('build/readme.js');
    expect(promised).not.to.eql([]);
    expect([code, lines.sort()]).to.eql([0, promised.sort()]);
  });
});
