// Lets lib/ give every offset a name and every step a function, at no cost when it runs.
//
// V8 decides what to inline by the size of a function's bytecode, where a named constant takes several
// times the room of a number. And it loads and checks a top-level `var` or function at each use, but
// folds a `const`. lib/ has no top-level `let`, so everything there can be one.
import { runInNewContext } from 'node:vm';
import { transform } from 'esbuild';

/** A name in capitals, and arithmetic on numbers and other such names. */
const NUMERIC = /^const ([A-Z][A-Z\d_]*) = ((?:[A-Z\de_ ()*+\-/<>|.]|Math\.\w+)+);$/gm;

/**
 * Takes one file of the bundle, with its source map inline.
 * @param {string} bundled
 * @param {string} sourcefile
 */
export function foldConstants(bundled, sourcefile) {
  const exported = /^export \{([^}]*)\}/m.exec(bundled)?.[1].match(/\w+/g) ?? [''];
  /** @type {Record<string, number>} */
  const values = {};
  const code = bundled
    .replace(/^var /gm, 'const ')
    .replace(/^(async )?function(\*?) (\w+)\(/gm, 'const $3 = $1function$2 (')
    .replace(NUMERIC, (declaration, name, expression) => {
      const names = expression.match(/\b[A-Z][A-Z\d_]*\b/g) ?? [];
      if (exported.includes(name) || !names.every((/** @type {string} */ used) => used in values))
        return declaration;
      values[name] = runInNewContext(expression, values);
      return '';
    });
  const define = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, String(value)]));
  return transform(code, { define, sourcefile, sourcemap: true, sourcesContent: false, target: 'es2022' });
}
