// Finds the test files of a release that `npm test` still runs, byte for byte and with all that they use.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

const MOCHA_SETTINGS = '.mocharc.json';
/** What a file uses without an import, by the words that give it away. */
const LOADED = [
  [/\bworkers\/[\w-]+\.js/, ['test/support/workers']],
  [/\bexamples\//, ['examples']],
  [/README\.md|\bdocs\b/, ['README.md', 'docs']],
];

/** The files at or under a path. */
function filesAt(folder, path) {
  if (!statSync(join(folder, path)).isDirectory()) return [path];
  return readdirSync(join(folder, path)).flatMap((name) => filesAt(folder, join(path, name)));
}

function usedBy(release, test) {
  const used = new Set([test, MOCHA_SETTINGS]);
  for (const file of used) {
    if (!file.endsWith('.js')) continue;
    const text = readFileSync(join(release, file), 'utf8');
    const imported = [...text.matchAll(/'(\.\.?\/[^']+\.js)'/g)]
      .map(([, path]) => join(dirname(file), path))
      .filter((path) => path.startsWith('test') && existsSync(join(release, path)));
    const loaded = LOADED.flatMap(([words, paths]) => (words.test(text) ? paths : []));
    for (const path of [...imported, ...loaded]) for (const one of filesAt(release, path)) used.add(one);
  }
  return [...used];
}

/** Takes the folders of a release and of today's checkout, and returns paths within them. */
export function repeatedTests(release, today) {
  const isSame = (file) =>
    existsSync(join(today, file)) &&
    readFileSync(join(today, file)).equals(readFileSync(join(release, file)));
  return filesAt(release, 'test').filter(
    (file) => file.endsWith('.test.js') && usedBy(release, file).every(isSame),
  );
}
