// Keeps one timeout's async context and domain from all the others, and gives them to what it throws.

import { builtin, IS_NODE } from '../../util/runtime/runtime.js';
import { emptyScope, type Scope, withoutDomain } from '../../util/runtime/scope.js';

interface Domain {
  enter(): void;
  exit(): void;
}

const host = (globalThis.process ?? {}) as { domain?: Domain | null };

const HAS_OWN_CONTEXT = Symbol();

/** Marks a callback of the manager that enters what context it needs, and so is spared the shared one. */
export const withOwnContext = <Arg>(callback: (arg: Arg) => void): ((arg: unknown) => void) =>
  Object.assign(callback as (arg: unknown) => void, { [HAS_OWN_CONTEXT]: true });

const runShared: Scope['run'] = (fn, first, second) => withoutDomain(() => emptyScope.run(fn, first, second));

/** The context of what all timeouts share. */
export const sharedScope: Scope = {
  run: (fn, first, second) => (HAS_OWN_CONTEXT in fn ? fn(first, second) : runShared(fn, first, second)),
};

type NextTick = typeof process.nextTick & { clock?: { _nextTick?: typeof process.nextTick } };

/** Sinon's fake keeps the real one on its clock. */
const unfaked = (fn: NextTick): typeof process.nextTick => fn.clock?._nextTick ?? fn;
const nextTick = IS_NODE ? unfaked(process.nextTick) : undefined;

/** Returns the domains that were active, outermost first. */
function exitDomains(): Domain[] {
  if (!host.domain) return [];
  const domains = [...((builtin('domain') as { _stack?: Domain[] })._stack ?? [])];
  for (const domain of domains.toReversed()) domain.exit();
  return domains;
}

/**
 * Makes an error an uncaught exception in the present async context and domains. A plain throw would leave
 * both on its way out of `runInAsyncScope`. The tick that throws it comes before the next timer.
 */
export function throwInContext(error: unknown): void {
  if (nextTick === undefined) throw error;
  const domains = exitDomains();
  nextTick(() => {
    for (const domain of domains) domain.enter();
    throw error;
  });
}
