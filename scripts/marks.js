// Reads the marks that tell scripts/inline.js what to inline, and has TypeScript check them. One ends a method's doc comment:
//
//   @inline Wheel.add, Slots.take        The bodies of these methods take the place of their calls in this one.
//   @inline Buckets.push when inlined    The same, but only where another mark inlines this method. Here it stays as it is.
//
// The bundle has no types. There a call is known only by its method's name, and by whether it is on `this`. So a body may
// have `this.add` and `wheel.add` of two classes, but not `wheel.add` and `set.add`.
import { readFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import * as ts from 'typescript/ast';
import { API } from 'typescript/sync';

/** @typedef {{ file: string, owner: string, name: string }} Method `file` is as esbuild writes it in a comment. */
/** @typedef {Method & { isOnThis: boolean }} Callee */
/** @typedef {{ method: Method, callees: Callee[], isFlat: boolean }} Mark `isFlat` unless it says `when inlined`. */
/** @typedef {import('typescript/sync').Checker} Checker */
/** @typedef {ts.MethodDeclaration & { body: ts.Block }} Declaration */

const MARK = /@(?:inline|flat)\b[\s\S]*?(?=\*\/|@|$)/g;
const FORM = /^@inline (\w+\.\w+(?:, \w+\.\w+)*)( when inlined)?$/;

/** @type {(method: Method) => string} */
export const titleOf = ({ owner, name }) => `${owner}.${name}`;

/** @type {(method: Method, problem: string) => Error} */
export const faultIn = (method, problem) => new Error(`${method.file}: ${titleOf(method)} ${problem}`);

/** @type {(a: Method, b: Method) => boolean} */
export const isSame = (a, b) => a.file === b.file && a.owner === b.owner && a.name === b.name;

/** @type {(node: ts.Node, found?: ts.Node[]) => ts.Node[]} */
function nodesIn(node, found = []) {
  found.push(node);
  node.forEachChild((child) => void nodesIn(child, found));
  return found;
}

/** @type {(node: ts.Node) => string} */
const nameOf = (node) => /** @type {{ name?: ts.Node }} */ (node).name?.getText() ?? '(no name)';

/** @type {(node: ts.Node) => string} */
const fileOf = (node) => relative('.', node.getSourceFile().fileName).replaceAll('\\', '/');

/** @type {(member: ts.Node) => Method} */
const methodOf = (member) => ({ file: fileOf(member), owner: nameOf(member.parent), name: nameOf(member) });

/**
 * Whether it is an instance method of a top-level class.
 * @param {ts.Node} node
 * @returns {node is Declaration}
 */
const isPlainMethod = (node) =>
  ts.isMethodDeclaration(node) &&
  node.body !== undefined &&
  ts.isIdentifier(node.name) &&
  !node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.StaticKeyword) &&
  ts.isClassDeclaration(node.parent) &&
  ts.isSourceFile(node.parent.parent);

/** @type {(node: ts.Node) => boolean} Whether esbuild writes it as `this`. */
const isThis = (node) =>
  ts.isParenthesizedExpression(node) ||
  ts.isAssertionExpression(node) ||
  ts.isSatisfiesExpression(node) ||
  ts.isNonNullExpression(node)
    ? isThis(node.expression)
    : node.kind === ts.SyntaxKind.ThisKeyword;

/** @type {(symbol: import('typescript/sync').Symbol | undefined) => ts.Node[]} */
const declarationsOf = (symbol) => symbol?.declarations.flatMap((handle) => handle.resolve() ?? []) ?? [];

/** @type {(title: string, caller: Declaration, checker: Checker) => Callee[]} What one name in a mark stands for. */
function calleesOf(title, caller, checker) {
  const fault = (/** @type {string} */ problem) => faultIn(methodOf(caller), `names ${title}, ${problem}`);
  const uses = nodesIn(caller.body)
    .filter(ts.isPropertyAccessExpression)
    .filter(({ name }) => name.text === title.split('.')[1])
    .map((use) => {
      const declarations = declarationsOf(checker.getSymbolAtLocation(use.name));
      const titles = [...new Set(declarations.map(methodOf).map(titleOf))].join(' or ');
      return { text: use.getText(), declarations, titles, isOnThis: isThis(use.expression) };
    });
  if (uses.length === 0) throw fault('but never calls it');
  const named = uses.filter(({ titles }) => titles === title);
  const others = uses.filter((use) => !named.includes(use));
  const wrong = others.find(
    (use) => named.length === 0 || named.some((one) => one.isOnThis === use.isOnThis),
  );
  if (wrong !== undefined) throw fault(`but \`${wrong.text}\` is ${wrong.titles || 'of no known class'}`);
  if (!named.every(({ declarations }) => declarations.some(isPlainMethod)))
    throw fault('which is no instance method of a top-level class');
  const [method, ...rest] = named.flatMap(({ declarations }) => declarations.map(methodOf));
  if (!rest.every((other) => isSame(other, method))) throw fault('but calls two classes of that name');
  return [...new Set(named.map(({ isOnThis }) => isOnThis))].map((isOnThis) => ({ ...method, isOnThis }));
}

/** @type {(file: ts.SourceFile, checker: Checker) => Mark[]} */
function marksIn(file, checker) {
  const nodes = nodesIn(file);
  return [...file.text.matchAll(MARK)].map(({ 0: text, index }) => {
    const node = nodes.find(({ jsDoc }) => jsDoc?.some(({ pos, end }) => pos <= index && index < end));
    if (node === undefined || !isPlainMethod(node)) {
      const line = file.text.slice(0, index).split('\n').length;
      throw new Error(
        `${fileOf(file)}:${line}: a mark belongs in the doc comment of an instance method of a top-level class`,
      );
    }
    const method = methodOf(node);
    const [, list, condition] = FORM.exec(text.replace(/[\s*]+/g, ' ').trim()) ?? [];
    if (list === undefined)
      throw faultIn(method, 'needs a mark such as `@inline A.b, C.d` or `@inline A.b when inlined`');
    const titles = list.split(', ');
    if (new Set(titles).size < titles.length) throw faultIn(method, 'names a method twice');
    const callees = titles.flatMap((title) => calleesOf(title, node, checker));
    return { method, callees, isFlat: condition === undefined };
  });
}

/** @type {(file: ts.SourceFile, marks: Mark[], checker: Checker) => void} */
function refuseOverrides(file, marks, checker) {
  for (const node of nodesIn(file)) {
    if (!(ts.isClassDeclaration(node) || ts.isClassExpression(node))) continue;
    const [base] =
      node.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword)?.types ?? [];
    if (base === undefined) continue;
    const parameters = node.members.filter(ts.isConstructorDeclaration).flatMap((one) => [...one.parameters]);
    const names = [...node.members, ...parameters.filter(({ modifiers }) => modifiers)].map(nameOf);
    for (const { method, callees } of marks) {
      for (const callee of callees.filter(({ name }) => names.includes(name))) {
        const inherited = checker.getPropertyOfType(checker.getTypeAtLocation(base), callee.name);
        if (declarationsOf(inherited).some((one) => isSame(methodOf(one), callee)))
          throw faultIn(method, `names ${titleOf(callee)}, which ${nameOf(node)} overrides`);
      }
    }
  }
}

/** @type {(marks: Mark[]) => void} */
function refuseIdleMarks(marks) {
  for (const mark of marks) {
    const { method, isFlat } = mark;
    if (marks.some((other) => other !== mark && isSame(other.method, method)))
      throw faultIn(method, 'has two marks');
    if (!isFlat && !marks.some((other) => other !== mark && other.callees.some((one) => isSame(one, method))))
      throw faultIn(method, 'says `when inlined`, but no other mark names it');
  }
}

/** @type {(tsconfig: string) => Mark[]} The marks in the files that it includes. */
export function readMarks(tsconfig) {
  const api = new API({ cwd: process.cwd() });
  try {
    const [{ program, checker }] = api.createSnapshot({ openProjects: [resolve(tsconfig)] }).getProjects();
    const filesWith = (/** @type {RegExp} */ pattern) =>
      program
        .getRootFileNames()
        .filter((name) => readFileSync(name, 'utf8').search(pattern) >= 0)
        .flatMap((name) => program.getSourceFile(name) ?? []);
    const marks = filesWith(MARK).flatMap((file) => marksIn(file, checker));
    refuseIdleMarks(marks);
    for (const file of filesWith(/\bextends\b/)) refuseOverrides(file, marks, checker);
    return marks;
  } finally {
    api.close();
  }
}
