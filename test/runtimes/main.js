// npm run test:runtimes [-- FILTER]. Installs the packed package and each runtime in a temporary project.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { Consumer } from '../../scripts/consumer.js';
import { inChromium } from './chromium.js';
import { wallClock } from './wall-clock.js';

const tarball = new Consumer().pack();

function projectWith(tool) {
  const project = new Consumer();
  project.run('npm', 'install', tarball, tool);
  for (const file of ['job.js', 'on-server.js', 'in-browser.js', 'threads.js']) {
    copyFileSync(new URL(file, import.meta.url), join(project.folder, file));
  }
  return project;
}

const onServer =
  (name, version, ...args) =>
  () => {
    const project = projectWith(`${name}@${version}`);
    const program = join(project.folder, 'node_modules/.bin', name);
    const [release] = /[\d.]+/.exec(project.run(program, '--version'));
    const outputs = ['on-server.js', 'threads.js'].map((file) =>
      project.runWith(wallClock(project.folder), program, ...args, file).trim(),
    );
    return `${release} ${outputs.join('; ')}`;
  };
const inBrowser = (isIsolated) => () => inChromium(projectWith('playwright-core@1').folder, isIsolated);

const RUNTIMES = {
  'Node 20': onServer('node', 20),
  'Node 22': onServer('node', 22),
  'Node 24': onServer('node', 24),
  Bun: onServer('bun', 1),
  Deno: onServer('deno', 2, 'run', '--allow-read', '--allow-write=wall-step'),
  Chromium: inBrowser(true),
  'Chromium, not isolated': inBrowser(false),
};

const filter = (process.argv[2] ?? '').toLowerCase();
const chosen = Object.entries(RUNTIMES).filter(([name]) => name.toLowerCase().includes(filter));
if (chosen.length === 0) throw new Error(`'${filter}' is in none of: ${Object.keys(RUNTIMES).join('; ')}`);
for (const [name, run] of chosen) {
  try {
    console.log(`${name}: ${await run()}`);
  } catch (error) {
    console.log(`${name}: FAILED\n${error.message}`);
    process.exitCode = 1;
  }
}
