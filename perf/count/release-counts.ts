// The release's counts, which are kept in build/cache until something that they depend on changes.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Release, SUITE } from '../release.js';
import { countInstructions } from './callgrind.js';
import type { Scenario } from './scenarios.js';

const CACHE = join(SUITE, '../cache/counts');
const COUNTING_CODE = ['count/callgrind.js', 'count/probe.js', 'count/scenarios.js', 'tools.js'];

/** `host` names the versions of Node and Valgrind, and the processor. */
export function releaseCounts(scenario: Scenario, release: Release, node: string, host: string): number[] {
  const key = createHash('sha256').update(JSON.stringify([host, node]));
  const modules = readdirSync(release.dist).filter((file) => file.endsWith('.js'));
  for (const file of modules.sort()) key.update(readFileSync(join(release.dist, file)));
  for (const file of COUNTING_CODE) key.update(readFileSync(join(SUITE, file)));

  const file = join(CACHE, `${scenario.name}-${key.digest('hex').slice(0, 16)}.json`);
  if (existsSync(file)) return JSON.parse(readFileSync(file, 'utf8'));
  const counts = countInstructions(scenario, release.suite, node);
  mkdirSync(CACHE, { recursive: true });
  // A run that is interrupted must not leave half a file.
  writeFileSync(`${file}.${process.pid}`, JSON.stringify(counts));
  renameSync(`${file}.${process.pid}`, file);
  return counts;
}
