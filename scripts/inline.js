// Lets lib/ split a hot call into small methods, and still run it as one.
//
// V8 inlines only so much bytecode into one function, and each call that is left boxes its doubles and checks its objects
// again. So this pass puts the body of each method that a mark names (see scripts/marks.js) in the place of its call, as one
// expression on the call's own line. A stack trace then shows that line. Syntax that is not known to be safe fails the build.
//
// The marks were checked against types, which a cast can fool. So the build with assertions also checks each receiver as it runs.
import { parse } from 'acorn';
import { faultIn, isSame, titleOf } from './marks.js';

/** @typedef {import('acorn').AnyNode} Node */
/** @typedef {import('./marks.js').Method} Method */
/** @typedef {import('./marks.js').Mark} Mark */

/**
 * A method as esbuild wrote it. Where two classes have one name, the `owner` of one ends in a number.
 * @typedef {Method & { chunk: number, code: import('acorn').FunctionExpression, home: import('acorn').ClassExpression }} Bundled
 */

/** @typedef {{ method: Bundled, isOnThis: boolean }} Callee */

/**
 * @typedef {object} Scope
 * @property {Bundled[]} path The method whose code this is, then those that it is inlined into.
 * @property {string} self What stands for `this`.
 * @property {Map<string, string | null>} locals What stands for each variable, or null above its declaration.
 */

/** @type {(words: string) => Set<string>} */
const setOf = (words) => new Set(words.split(/\s+/));

/** What means the same in another method, on one line, and with other names for its variables. */
const SAFE_TO_MOVE = setOf(`BlockStatement ExpressionStatement IfStatement LabeledStatement ReturnStatement
  ThrowStatement VariableDeclaration VariableDeclarator ObjectPattern Identifier PrivateIdentifier ThisExpression
  Literal TemplateLiteral TemplateElement ArrayExpression ObjectExpression Property SpreadElement MemberExpression
  ChainExpression CallExpression NewExpression UnaryExpression UpdateExpression BinaryExpression LogicalExpression
  ConditionalExpression AssignmentExpression SequenceExpression`);

/** What the marked method may hold besides. No function is among it: a closure would share the temporaries. */
const SAFE_IN_PLACE = setOf(`ForStatement ForOfStatement WhileStatement DoWhileStatement BreakStatement
  ContinueStatement SwitchStatement SwitchCase TryStatement CatchClause EmptyStatement ArrayPattern Super`);

/** @type {(node: Node) => Node[]} */
const childrenOf = (node) =>
  Object.values(node)
    .flat()
    .filter((child) => typeof child?.type === 'string')
    .sort((a, b) => a.start - b.start);

/** @type {(node: Node) => Node[]} Without the `b` of `a.b` or `{ b: a }`, which is no variable. */
function operandsOf(node) {
  const key = node.type === 'MemberExpression' ? node.property : node.type === 'Property' && node.key;
  const isName = key && key.type === 'Identifier' && 'computed' in node && !node.computed;
  return node.type === 'Property' && isName
    ? [node.value]
    : childrenOf(node).filter((one) => !isName || one !== key);
}

/** @type {(node: Node) => Node[]} */
const nodesIn = (node) => [node, ...operandsOf(node).flatMap(nodesIn)];

/** @type {(node: Node) => string} */
const nameOf = (node) => (node.type === 'Identifier' ? node.name : '');

/** @type {(node: Node | null | undefined) => string[]} */
const namesIn = (node) => (node ? nodesIn(node).map(nameOf).filter(Boolean) : []);

/** @type {(node: Node) => string[]} */
function namesDeclaredBy(node) {
  if (node.type === 'CatchClause') return namesIn(node.param);
  return node.type === 'VariableDeclaration' ? node.declarations.flatMap(({ id }) => namesIn(id)) : [];
}

/** @type {(node: Node) => boolean} Whether a `?.` can skip it. */
function isOptional(node) {
  if (node.type === 'MemberExpression') return node.optional || isOptional(node.object);
  return node.type === 'CallExpression' && (node.optional || isOptional(node.callee));
}

/** @type {(node: Node, text: string) => boolean} The forms that are not safe, of the types that are. */
function isUnsafeForm(node, text) {
  switch (node.type) {
    case 'Identifier':
      // The last is the form of a temporary's name.
      return /^(arguments|eval|.*\$\d+)$/.test(node.name);
    case 'Literal':
    case 'TemplateElement':
      return text.includes('\n');
    case 'VariableDeclaration':
      return node.kind !== 'const' && node.kind !== 'let';
    case 'Property':
      // Written out, this one would set the prototype.
      return node.shorthand && text === '__proto__';
    default:
      return false;
  }
}

/** @type {(error: string) => string} */
const throwing = (error) => `((error) => { throw error; })((${error}))`;

/** Writes the body of one marked method anew. */
class Flattener {
  /** @type {string[]} The variables that its inlined code needs. */
  temporaries = [];

  /**
   * @param {string} source
   * @param {Bundled} host
   * @param {(method: Bundled) => Callee[]} calleesOf
   * @param {boolean} isChecked
   */
  constructor(source, host, calleesOf, isChecked) {
    this.source = source;
    this.host = host;
    this.calleesOf = calleesOf;
    this.isChecked = isChecked;
    const { params, body } = host.code;
    /** The names that may hide one of the module's from inlined code. */
    this.hiding = new Set([
      ...[host.home.id, ...params].flatMap(namesIn),
      ...nodesIn(body).flatMap(namesDeclaredBy),
    ]);
  }

  /** @type {() => string} */
  flatten() {
    const scope = { path: [this.host], self: 'this', locals: new Map() };
    this.check(scope);
    const text = this.write(this.host.code.body, scope);
    return `{ let ${this.temporaries.join(', ')};${text.slice(1)}`;
  }

  /** @type {(scope: Scope) => void} Looks at all of a method, even what follows a `return`. */
  check(scope) {
    const [method] = scope.path;
    const { code, home } = method;
    if (code.async || code.generator) throw this.fault(scope, 'is async or a generator');
    const isHost = method === this.host;
    const nodes = [...(isHost ? [] : code.params), code.body].flatMap(nodesIn);
    for (const node of nodes) {
      const isKnown = SAFE_TO_MOVE.has(node.type) || (isHost && SAFE_IN_PLACE.has(node.type));
      // Only a class can see its private names, and the name that esbuild gives it for its own use.
      const isInternal = node.type === 'PrivateIdentifier' || nameOf(node) === home.id?.name;
      if (!isKnown || isUnsafeForm(node, this.textOf(node)) || (isInternal && home !== this.host.home))
        throw this.refusal(node, scope);
    }
    const called = new Set(nodes.map((node) => this.calleeAt(node, scope)));
    const idle = this.calleesOf(method).find((callee) => !called.has(callee.method));
    if (idle !== undefined) throw this.fault(scope, `names ${titleOf(idle.method)}, but never calls it`);
  }

  /** @type {(node: Node, scope: Scope) => Bundled | undefined} The method to inline, if this is a call of one. */
  calleeAt(node, scope) {
    if (node.type !== 'CallExpression' || node.callee.type !== 'MemberExpression') return undefined;
    const { object, property, computed } = node.callee;
    if (computed) return undefined;
    return this.calleesOf(scope.path[0]).find(
      ({ method, isOnThis }) =>
        method.name === nameOf(property) && isOnThis === (object.type === 'ThisExpression'),
    )?.method;
  }

  /** @type {(node: Node, scope: Scope) => string} */
  write(node, scope) {
    if (node.type === 'ThisExpression') return scope.self;
    if (node.type === 'Identifier') return this.variable(node.name, scope);
    if (node.type === 'Property' && node.shorthand)
      return `${nameOf(node.key)}: ${this.write(node.value, scope)}`;
    const callee = this.calleeAt(node, scope);
    if (callee !== undefined && node.type === 'CallExpression') return this.inline(node, callee, scope);
    let [text, done] = ['', node.start];
    for (const child of operandsOf(node)) {
      text += this.source.slice(done, child.start) + this.write(child, scope);
      done = child.end;
    }
    return text + this.source.slice(done, node.end);
  }

  /** @type {(name: string, scope: Scope) => string} */
  variable(name, scope) {
    const local = scope.locals.get(name);
    if (local === null) throw this.fault(scope, `uses \`${name}\` above its declaration`);
    if (local === undefined && scope.path.length > 1 && this.hiding.has(name))
      throw this.fault(scope, `uses \`${name}\`, which its caller hides`);
    return local ?? name;
  }

  /** @type {(call: import('acorn').CallExpression, callee: Bundled, scope: Scope) => string} */
  inline(call, callee, scope) {
    const { params, body } = callee.code;
    const { object } = /** @type {import('acorn').MemberExpression} */ (call.callee);
    if (scope.path.includes(callee)) throw this.fault(scope, `inlines ${titleOf(callee)} into itself`);
    /** @type {Scope} */
    const inner = { path: [callee, ...scope.path], self: this.newTemporary('self'), locals: new Map() };
    this.check(inner);
    const isSpread = call.arguments.some(({ type }) => type === 'SpreadElement');
    if (isOptional(call) || object.type === 'Super' || isSpread || call.arguments.length > params.length)
      throw this.refusal(call, scope);

    // As in a call: the receiver, then every argument, and only then the parameters' patterns.
    const steps = [`${inner.self} = (${this.write(object, scope)})`];
    if (this.isChecked) steps.push(this.assertion(inner));
    const names = params.map((parameter, i) => {
      const name = this.newTemporary(nameOf(parameter));
      steps.push(
        `${name} = (${i < call.arguments.length ? this.write(call.arguments[i], scope) : 'void 0'})`,
      );
      return name;
    });
    steps.push(...params.flatMap((parameter, i) => this.bind(parameter, names[i], inner)));
    const text = `(${[...steps, this.block(body, inner)].join(', ')})`;
    return text.replace(/\n\s*/g, ' ') + '\n'.repeat(this.textOf(call).split('\n').length - 1);
  }

  /** @type {(scope: Scope) => string} That the receiver has the method which was inlined. */
  assertion(scope) {
    const [{ owner, name }] = scope.path;
    const error = `new ${this.variable('Error', scope)}('this is no ${owner}.${name}')`;
    return `${scope.self}.${name} === ${this.variable(owner, scope)}.prototype.${name} || ${throwing(error)}`;
  }

  /** @type {(node: Node | null | undefined, outer: Scope, next?: () => string) => string} A body or a branch. */
  block(node, outer, next = () => 'void 0') {
    const statements = node?.type === 'BlockStatement' ? node.body : node ? [node] : [];
    const locals = new Map(outer.locals);
    for (const name of statements.flatMap(namesDeclaredBy)) locals.set(name, null);
    return this.expressionOf(statements, { ...outer, locals }, next);
  }

  /** @type {(statements: Node[], outer: Scope, next: () => string) => string} Its value is what they return. */
  expressionOf([first, ...rest], outer, next) {
    if (first === undefined) return next();
    const scope = { ...outer, locals: new Map(outer.locals) };
    const andRest = (/** @type {string} */ step) => `(${step}, ${this.expressionOf(rest, scope, next)})`;
    switch (first.type) {
      case 'ReturnStatement':
        return first.argument ? `(${this.write(first.argument, scope)})` : 'void 0';
      case 'ThrowStatement':
        return throwing(this.write(first.argument, scope));
      case 'ExpressionStatement':
        return andRest(this.write(first.expression, scope));
      case 'LabeledStatement':
        return this.expressionOf([first.body, ...rest], scope, next);
      case 'VariableDeclaration':
        return andRest(
          first.declarations
            .flatMap(({ id, init }) => this.declare(id, init ? this.write(init, scope) : 'void 0', scope))
            .join(', '),
        );
      case 'IfStatement': {
        // Where a branch returns, what follows belongs to each of the others.
        const hasReturn = nodesIn(first).some(({ type }) => type === 'ReturnStatement');
        const after = hasReturn ? () => this.expressionOf(rest, scope, next) : undefined;
        const [yes, no] = [first.consequent, first.alternate].map((branch) =>
          this.block(branch, scope, after),
        );
        const choice = `((${this.write(first.test, scope)}) ? ${yes} : ${no})`;
        return hasReturn ? choice : andRest(choice);
      }
      default:
        throw this.refusal(first, scope);
    }
  }

  /** @type {(pattern: Node, value: string, scope: Scope) => string[]} */
  declare(pattern, value, scope) {
    const name = this.newTemporary(nameOf(pattern));
    return [`${name} = (${value})`, ...this.bind(pattern, name, scope)];
  }

  /** @type {(pattern: Node, temporary: string, scope: Scope) => string[]} Adds its names to the scope. */
  bind(pattern, temporary, scope) {
    if (pattern.type === 'Identifier') {
      scope.locals.set(pattern.name, temporary);
      return [];
    }
    if (pattern.type !== 'ObjectPattern' || pattern.properties.length === 0)
      throw this.refusal(pattern, scope);
    return pattern.properties.flatMap((part) => {
      if (part.type !== 'Property' || part.computed || part.key.type !== 'Identifier')
        throw this.refusal(part, scope);
      return this.declare(part.value, `${temporary}.${part.key.name}`, scope);
    });
  }

  /** @type {(name: string) => string} */
  newTemporary(name) {
    return this.temporaries[this.temporaries.push(`${name}$${this.temporaries.length}`) - 1];
  }

  /** @type {(node: Node) => string} */
  textOf(node) {
    return this.source.slice(node.start, node.end);
  }

  /** @type {(node: Node, scope: Scope) => Error} */
  refusal(node, scope) {
    return this.fault(scope, `has a ${node.type} that @inline cannot take: ${this.textOf(node)}`);
  }

  /** @type {(scope: Scope, problem: string) => Error} */
  fault({ path: [method, ...callers] }, problem) {
    return faultIn(method, callers.map((caller) => `(inlined into ${titleOf(caller)}) `).join('') + problem);
  }
}

/**
 * Finds the instance methods of one chunk. `source` has spaces for its `//` comments, which would swallow the rest of a joined line.
 * @type {(text: string, chunk: number) => { source: string, methods: Bundled[] }}
 */
function readChunk(text, chunk) {
  /** @type {import('acorn').Comment[]} */
  const all = [];
  const { body } = parse(text, { ecmaVersion: 'latest', sourceType: 'module', onComment: all });
  const comments = all.filter(({ type }) => type === 'Line');
  const pieces = comments.map(
    ({ start, end }, i) => text.slice(comments[i - 1]?.end ?? 0, start) + ' '.repeat(end - start),
  );
  // esbuild puts the path of each file above its code.
  const paths = comments.filter(({ value }) => /^ .+\.ts$/.test(value));
  const declarations = body.flatMap((node) => (node.type === 'VariableDeclaration' ? node.declarations : []));
  const methods = declarations.flatMap(({ id, init: home }) => {
    if (home?.type !== 'ClassExpression') return [];
    const file = paths.findLast(({ end }) => end < home.start)?.value.trim() ?? '';
    return home.body.body.flatMap((member) =>
      member.type === 'MethodDefinition' && member.kind === 'method' && !member.static && !member.computed
        ? { file, owner: nameOf(id), name: nameOf(member.key), chunk, code: member.value, home }
        : [],
    );
  });
  return { source: pieces.join('') + text.slice(comments.at(-1)?.end ?? 0), methods };
}

/**
 * Takes every file of a bundle, as esbuild wrote it, and returns them in the same order.
 * @type {(texts: string[], marks: Mark[], isChecked: boolean) => string[]}
 */
export function inlineCalls(texts, marks, isChecked) {
  const chunks = texts.map(readChunk);
  const methods = chunks.flatMap((chunk) => chunk.methods);

  /** @type {(method: Method, marked: Method) => Bundled} */
  function find(method, marked) {
    const renamed = new RegExp(`^${method.owner}\\d*$`);
    const found = methods.filter(
      (one) => isSame(one, { ...method, owner: one.owner }) && renamed.test(one.owner),
    );
    if (found.length === 1) return found[0];
    throw faultIn(marked, `needs one method ${titleOf(method)} in the bundle, which has ${found.length}`);
  }

  /** @type {Map<Bundled, Callee[]>} */
  const callees = new Map();
  /** @type {Bundled[]} */
  const hosts = [];
  for (const { method, callees: named, isFlat } of marks) {
    const caller = find(method, method);
    const found = named.map((one) => ({ method: find(one, method), isOnThis: one.isOnThis }));
    const far = found.find((one) => one.method.chunk !== caller.chunk)?.method;
    if (far !== undefined) throw faultIn(method, `names ${titleOf(far)}, which lies in another chunk`);
    callees.set(caller, found);
    if (isFlat) hosts.push(caller);
  }

  const calleesOf = (/** @type {Bundled} */ method) => callees.get(method) ?? [];
  const results = [...texts];
  // From the end, so that no edit moves the place of the next.
  for (const host of hosts.sort((a, b) => b.code.start - a.code.start)) {
    const { chunk, code } = host;
    const body = new Flattener(chunks[chunk].source, host, calleesOf, isChecked).flatten();
    results[chunk] = results[chunk].slice(0, code.body.start) + body + results[chunk].slice(code.body.end);
  }
  return results;
}
