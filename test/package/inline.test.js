import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { inlineCalls } from '../../scripts/inline.js';
import { readMarks } from '../../scripts/marks.js';

/** What a call returns or throws, and all that it does on the way. */
function outcomeOf(source, x, prepare = '') {
  const log = [];
  const make = `'use strict'; ${source}; const host = new Host(); ${prepare}; return host;`;
  const host = new Function('log', make)(log);
  try {
    return { returned: host.run(x), log, value: host.part.value };
  } catch (error) {
    return { thrown: error.message, log, value: host.part.value };
  }
}

describe('the pass that inlines methods', () => {
  const methodOf = (owner, name, isOnThis) => ({ file: 'a.ts', owner, name, isOnThis });

  /** One chunk, and its marks. `Host.run` inlines `Part.step`, and that inlines `Part.inner` if it calls it. */
  function bundleOf({
    head = 'step(a, b)',
    step = 'return [a, b];',
    inner = 'const x = a * 2; return x + this.value;',
    runHead = 'run(x)',
    run = 'return this.part.step(x, log.push("argument"));',
  }) {
    const source = `// a.ts
      const LIMIT = 7;
      const Part = class _Part {
        value = 3;
        #secret = 4;
        get next() { return log.push('getter'); }
        ${head} { ${step} }
        inner(a) { ${inner} }
      };
      const Host = class {
        part = new Part();
        #own = 5;
        ${runHead} { ${run} }
      };`;
    const marks = [
      { method: methodOf('Host', 'run'), callees: [methodOf('Part', 'step', false)], isFlat: true },
    ];
    for (const [name, body] of Object.entries({ step, inner })) {
      const callees = [...body.matchAll(/this\.(step|inner)\(/g)].map(([, one]) =>
        methodOf('Part', one, true),
      );
      if (callees.length > 0) marks.push({ method: methodOf('Part', name), callees, isFlat: false });
    }
    return { source, marks, flatten: (isChecked = false) => inlineCalls([source], marks, isChecked)[0] };
  }

  const kept = {
    'early returns': {
      step: 'if (a < 0) return "low"; if (a > 0) { log.push(a); if (b > 5) return; } return b;',
    },
    'a branch that goes on': {
      step: 'if (a > 0) this.value++; else log.push("none"); log.push(this.value);',
    },
    'a name that its caller has too': { step: 'const x = a + 1; a = 9; return { x, a: x, b }.x + a;' },
    'a name that a block hides': { step: 'const c = 1; if (a > 0) { const c = 2; log.push(c); } return c;' },
    'a name that a block hides, with a return': {
      step: 'const c = 1; if (a >= 0) { const c = 2; if (a > 0) return c; } return c;',
    },
    "a name of the module's": { step: 'return LIMIT + a;' },
    "a name of the module's that another helper hides": {
      step: 'const LIMIT = 1; return this.inner(LIMIT);',
      inner: 'return LIMIT + a;',
    },
    destructuring: {
      step: 'const { value, value: again } = this; ({ a } = { a: 8 }); return value + again + a;',
    },
    'a throw': { step: 'if (a === 0) throw new Error("zero"); this.value = a;' },
    'another helper': { step: 'return this.inner(this.inner(a)) + b;' },
    'a comma in a declaration': { step: 'const c = (log.push(a), 9); return c;' },
    'a comma in a throw': { step: 'throw (log.push(a), new Error("last"));' },
    'a comma in an argument': { run: 'return this.part.step((log.push(x), 9), 2);' },
    'a comma in the receiver': {
      run: 'return (log.push(x), this.part).step(x);',
      step: 'return this.value;',
    },
    'a missing argument, in a loop': {
      run: 'for (let i = 0; i < 2; i++) this.part.step(i);',
      step: 'log.push(b); b = 1;',
    },
    'a `let` with no value, in a loop': {
      run: 'for (let i = 0; i < 2; i++) this.part.step(i);',
      step: 'let c; log.push(c); c = 1;',
    },
    'a receiver that an argument replaces': {
      run: 'let p = this.part; return p.step(p = { value: 0 }, this.part.next);',
      step: 'return [this.value, b, this.next];',
    },
    'an argument that the next one changes': { run: 'return this.part.step(x, x++);' },
    'a pattern whose object the next argument changes': {
      head: 'step({ value, next }, b)',
      step: 'return [value, next, b];',
      run: 'return this.part.step(this.part, this.part.value = log.push(x));',
    },
    'optional chains around the call and within it': {
      run: 'return [this.part.step(x)?.[0], this.none?.f(this.part.step(x))];',
      step: 'log.push(a); return this.none?.f(a);',
    },
    'a returned function that is called': {
      run: 'return this.part.step(x)();',
      step: 'this.f = Object.prototype.toString; return this.f;',
    },
    'a spread in a call that stays': { step: 'return { ...[Math.max(...[a, b])] };' },
    'a template, a regular expression and a string': {
      step: `return [\`\${a}  //\\n \${b}\`, /\\n  [//]/.source, "//  \\n"];`,
    },
    'comments within the joined line': {
      step: 'return [a, // one\n b /* two\n */];',
      run: 'return this.part.step(x + // three\n 1,\n 2);',
    },
    'labels, and a `break` in the caller': {
      step: 'a: log.push(a); return a;',
      run: 'out: for (;;) for (;;) if (this.part.step(++x) > 1) break out;',
    },
    '`delete` and `typeof`': {
      step: 'delete this.value; return [typeof a, typeof nowhere];',
      run: 'return [typeof this.part.step(x), this.part.step(x), delete this.part.step(x)];',
    },
    "the caller's private name in an argument": { run: 'return this.part.step(this.#own);' },
  };
  for (const [what, parts] of Object.entries(kept)) {
    it(`keeps the meaning and the lines of ${what}`, () => {
      const { source, flatten } = bundleOf(parts);
      for (const flat of [flatten(false), flatten(true)]) {
        expect(flat.split('const Host')[1]).not.to.match(/\.(step|inner)\(/);
        expect(flat.split('\n')).to.have.length(source.split('\n').length);
        for (const x of [-1, 0, 1]) expect(outcomeOf(flat, x)).to.deep.equal(outcomeOf(source, x));
      }
    });
  }

  const refused = {
    'an optional receiver': [{ run: 'this.part?.step(x);' }, 'CallExpression'],
    'an optional call': [{ run: 'this.part.step?.(x);' }, 'CallExpression'],
    'an optional link further up': [{ run: 'this.none?.f().part.step(x);' }, 'CallExpression'],
    'an extra argument': [{ run: 'this.part.step(1, 2, log.push(3));' }, 'CallExpression'],
    'a spread argument': [{ run: 'this.part.step(...x);' }, 'CallExpression'],
    'a call on `super`': [{ run: 'super.step(x);' }, 'CallExpression'],
    'a default parameter': [{ head: 'step(a, b = 1)' }, 'AssignmentPattern'],
    'a rest parameter': [{ head: 'step(a, ...b)' }, 'RestElement'],
    'an async helper': [{ head: 'async step(a, b)' }, 'async or a generator'],
    'a generator': [{ head: '*step(a, b)' }, 'async or a generator'],
    '`await`': [{ runHead: 'async run(x)', run: 'this.part.step(await x);' }, 'async or a generator'],
    'a getter': [{ head: 'get step()' }, 'needs one method Part.step'],
    'a static method': [{ head: 'static step(a, b)' }, 'needs one method Part.step'],
    '`arguments`': [{ step: 'return arguments.length;' }, 'take: arguments'],
    '`eval`': [{ step: 'return eval("a");' }, 'take: eval'],
    '`super`': [{ step: 'return super.toString();' }, 'Super'],
    '`new.target`': [{ step: 'return new.target;' }, 'MetaProperty'],
    '`import()`': [{ step: 'return import(a);' }, 'ImportExpression'],
    'a tagged template': [{ step: 'return a`b`;' }, 'TaggedTemplateExpression'],
    'a template of two lines': [{ step: 'return `a\n b`;' }, 'TemplateElement'],
    'a template of two lines in an argument': [{ run: 'this.part.step(`a\n b`);' }, 'TemplateElement'],
    'a string of two lines': [{ step: 'return "a\\\n b";' }, 'Literal'],
    "another class's private name": [{ step: 'return this.#secret;' }, 'PrivateIdentifier'],
    "another class's own name for itself": [{ step: 'return _Part.name;' }, 'take: _Part'],
    "a name that the caller's parameter hides": [{ step: 'return x;' }, '`x`, which its caller hides'],
    "a name that the caller's variable hides": [
      { step: 'return LIMIT;', run: 'if (x) { const { LIMIT } = x; this.part.step(x); }' },
      '`LIMIT`, which its caller hides',
    ],
    "a name like a temporary's": [{ run: 'const self$0 = 1; this.part.step(self$0);' }, 'take: self$0'],
    'a name above its declaration': [
      { step: 'if (a) { log.push(b); const b = 1; }' },
      'above its declaration',
    ],
    'a shorthand `__proto__`': [{ step: 'const __proto__ = a; return { __proto__ };' }, 'Property'],
    recursion: [{ step: 'return this.step(a);' }, 'inlines Part.step into itself'],
    'recursion through another helper': [
      { step: 'return this.inner(a);', inner: 'return this.step(a);' },
      'inlines Part.step into itself',
    ],
    'a `break` to a label': [{ step: 'out: if (a) break out;' }, 'BreakStatement'],
    'a `var`, even after the return': [{ step: 'c = 1; return c; var c;' }, 'VariableDeclaration'],
    'a loop': [{ step: 'for (;;) return a;' }, 'ForStatement'],
    'a `try`': [{ step: 'try { return a; } finally {}' }, 'TryStatement'],
    'a bare block': [{ step: '{ return a; }' }, 'BlockStatement'],
    'a closure': [{ step: 'return () => a;' }, 'ArrowFunctionExpression'],
    'a closure in the caller': [{ run: 'return () => this.part.step(x);' }, 'ArrowFunctionExpression'],
    'a getter in an object': [{ step: 'return { get c() { return this; } };' }, 'FunctionExpression'],
    'a class': [{ step: 'return class { c = this; };' }, 'ClassExpression'],
    'an array pattern': [{ step: 'const [c] = a;' }, 'ArrayPattern'],
    'an empty pattern': [{ step: 'const {} = a;' }, 'ObjectPattern'],
    'a quoted key in a pattern': [{ step: 'const { "c-d": c } = a;' }, 'Property'],
    'a callee that is only read': [{ run: 'return this.part.step;' }, 'names Part.step, but never calls it'],
  };
  for (const [what, [parts, message]] of Object.entries(refused)) {
    it(`refuses ${what}`, () => {
      expect(bundleOf(parts).flatten).to.throw(message).with.property('message').that.includes('Host.run');
    });
  }

  it('refuses a callee in another chunk', () => {
    const { source, marks } = bundleOf({});
    const [part, host] = source.split(/(?=const Host)/);
    expect(() => inlineCalls([part, `// a.ts\n${host}`], marks, false)).to.throw(
      'Host.run names Part.step, which lies in another chunk',
    );
  });

  it('leaves a method that says `when inlined` as it is where it stands', () => {
    const { source, marks, flatten } = bundleOf({ step: 'return this.inner(this.#secret);' });
    expect(flatten).to.throw('PrivateIdentifier');
    expect(inlineCalls([source], [marks[1]], false)).to.deep.equal([source]);
    // Within its own class, a private name is no obstacle.
    const [flat] = inlineCalls([source], [{ ...marks[1], isFlat: true }], false);
    expect(flat).not.to.include('.inner(');
    expect(outcomeOf(flat, 1)).to.deep.equal(outcomeOf(source, 1));
  });

  it('finds out, in the build with assertions, that it has inlined the wrong method', () => {
    const flat = bundleOf({ step: 'return a;' }).flatten(true);
    expect(outcomeOf(flat, 1).returned).to.equal(1);
    expect(outcomeOf(flat, 1, 'host.part = { step() {} }').thrown).to.equal('this is no Part.step');
  });
});

describe('the marks that say what to inline', () => {
  let folder;
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), 'htimer-'));
  });
  afterEach(() => rmSync(folder, { recursive: true }));

  function marksOf({ mark = '@inline Part.add', run = 'return this.part.add(x);', members = '', rest = '' }) {
    const files = {
      'tsconfig.json': '{ "compilerOptions": { "lib": ["es5"], "types": [], "strict": true } }',
      'namesake.ts': 'export class Part { add(a: number) { return -a; } }',
      'part.ts': `export class Part {
        value = 3;
        add(a: number) { return this.value += a; }
        static make() {}
        get getter() { return () => 1; }
      }`,
      'host.ts': `import { Part as Namesake } from './namesake.js';
        import { Part } from './part.js';
        class Bag { add(a: number) { return a * 100; } }
        export class Host {
          namesake = new Namesake();
          part = new Part();
          /** Runs in 1 µs… ${mark} */
          run(x: number) { ${run} }
          ${members}
        }
        ${rest}`,
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return readMarks(join(folder, 'tsconfig.json'));
  }

  it('inlines by type, where classes, methods and variables have the names of others', () => {
    const marks = marksOf({
      mark: '@inline Part.add,\n * Host.twice',
      run: 'const bag = this.part; return bag.add(x) + (this as Host)!.add(x) + this.twice(x);',
      members: `add(a: number) { return new Bag().add(a); }
        /** @inline Part.add when inlined */
        private twice(a: number) { return this.namesake.add(a) * 2; }`,
      rest: 'class Heir extends Part { other() {} } class Other extends Bag { add() { return 0; } }',
    });
    expect(marks.map(({ isFlat }) => isFlat)).to.deep.equal([true, false]);
    const options = { entryPoints: [join(folder, 'host.ts')], bundle: true, format: 'esm', write: false };
    const source = buildSync(options).outputFiles[0].text.replace(/export \{[^}]*\};/, '');
    const [flat] = inlineCalls([source], marks, true);
    expect(flat.match(/[\w.]+\.(add|twice)\(/g)).to.deep.equal(['this.add(', 'this.namesake.add(']);
    expect(outcomeOf(flat, 2)).to.deep.equal({ returned: 201, log: [], value: 5 });
  });

  const misplaced = 'a mark belongs in the doc comment of an instance method';
  const overridden = 'Host.run names Part.add, which Heir overrides';
  const refused = {
    'a method that does not exist': [
      { mark: '@inline Part.ad' },
      'Host.run names Part.ad, but never calls it',
    ],
    'a class that does not exist': [{ mark: '@inline Prat.add' }, 'but `this.part.add` is Part.add'],
    'a callee that is never called': [{ run: '' }, 'Host.run names Part.add, but never calls it'],
    'a receiver that is only named like the class': [
      { run: 'const part = new Bag(); part.add(x);' },
      'Host.run names Part.add, but `part.add` is Bag.add',
    ],
    'receivers of two classes': [{ run: 'this.part.add(x); new Bag().add(x);' }, 'is Bag.add'],
    'a receiver of either class': [{ members: 'one!: Part | Bag;', run: 'this.one.add(x);' }, ' or '],
    'two classes of one name': [{ run: 'this.part.add(this.namesake.add(x));' }, 'two classes of that name'],
    'a receiver with no type': [{ run: '(this.part as any).add(x);' }, 'of no known class'],
    "an interface's method": [{ mark: '@inline Array.push', run: '[x].push(x);' }, 'no instance method'],
    'a static callee': [{ mark: '@inline Part.make', run: 'Part.make();' }, 'no instance method'],
    'a getter': [{ mark: '@inline Part.getter', run: 'this.part.getter();' }, 'no instance method'],
    'an override': [{ rest: 'class Heir extends Part { add() { return 0; } }' }, overridden],
    'an override by a field, two classes down': [
      { rest: 'class Mid extends Part {} const f = () => class Heir extends Mid { add = () => 0; };' },
      overridden,
    ],
    'an override by a parameter': [
      { rest: 'class Heir extends Part { constructor(public add: () => number) { super(); } }' },
      overridden,
    ],
    'a mark with no names': [{ mark: '@inline' }, 'Host.run needs a mark such as'],
    '@flat': [{ mark: '@flat' }, 'Host.run needs a mark such as'],
    'words after a mark': [{ mark: '@inline Part.add if inlined' }, 'Host.run needs a mark such as'],
    'a name given twice': [{ mark: '@inline Part.add, Part.add' }, 'Host.run names a method twice'],
    'two marks': [{ mark: '@inline Part.add @inline Part.add' }, 'Host.run has two marks'],
    'a mark with no effect': [{ mark: '@inline Part.add when inlined' }, 'no other mark names it'],
    'a mark on a function': [{ rest: '/** @inline Part.add */ function f() {}' }, misplaced],
    'a mark on a field': [{ members: '/** @inline Part.add */ f = 1;' }, `host.ts:9: ${misplaced}`],
    'a mark on a static method': [{ members: '/** @inline Part.add */ static f() {}' }, misplaced],
    'a mark in a plain comment': [{ members: '// @inline Part.add\n f() {}' }, misplaced],
  };
  for (const [what, [parts, message]] of Object.entries(refused))
    it(`refuses ${what}`, () => {
      expect(() => marksOf(parts)).to.throw(message);
    });
});
