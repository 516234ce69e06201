// A number for each thread, so that a thread's exit frees only a membership that this thread holds.

/** Where the runtime does not say. It counts as any thread. */
export const SOME_THREAD = 1;

export function threadTag(threadId: number | undefined): number {
  return threadId !== undefined && threadId >= 0 ? SOME_THREAD + 1 + threadId : SOME_THREAD;
}

/** Asked for and not imported, so that the package loads in a browser. */
export const THIS_THREAD = threadTag(globalThis.process?.getBuiltinModule?.('worker_threads')?.threadId);

export const mayBeSameThread = (a: number, b: number): boolean =>
  a === b || a === SOME_THREAD || b === SOME_THREAD;
