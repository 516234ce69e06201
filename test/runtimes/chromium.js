import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';
import { stepWallClock, wallClock } from './wall-clock.js';

const ISOLATION = {
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
};
const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map(
  (part) => `--disable-${part}`,
);

function findChromium() {
  const places = process.env.PATH.split(delimiter).map((folder) => join(folder, 'chromium'));
  const path = process.env.CHROMIUM ?? places.find(existsSync);
  if (path === undefined)
    throw new Error('No Chromium: run `apt-get install chromium`, or set CHROMIUM to its path');
  return path;
}

/** Serves a folder on loopback, and runs in-browser.js from there. */
export async function inChromium(folder, isIsolated) {
  const { chromium } = createRequire(join(folder, 'package.json'))('playwright-core');
  const browser = await chromium.launch({
    executablePath: findChromium(),
    env: wallClock(folder),
    args: [...QUIET, '--no-first-run'],
  });
  const server = createServer(({ url }, response) => {
    if (url === '/step') stepWallClock(folder);
    const file = join(folder, new URL(url, 'http://127.0.0.1').pathname);
    const isScript = file.endsWith('.js') && existsSync(file);
    response.writeHead(200, {
      'Content-Type': isScript ? 'text/javascript' : 'text/html',
      ...(isIsolated && ISOLATION),
    });
    response.end(isScript ? readFileSync(file) : '<!doctype html>');
  });
  const deadline = setTimeout(() => browser.close(), 60_000);
  try {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    return `${browser.version()} ${await page.evaluate("import('/in-browser.js').then(({ run }) => run())")}`;
  } finally {
    clearTimeout(deadline);
    await browser.close();
    server.close();
  }
}
