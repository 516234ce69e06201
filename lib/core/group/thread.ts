// A number for each thread, so that a thread's exit frees only a worker id that this thread holds.

import { builtin, perThread } from '../../util/runtime/runtime.js';

/** The tag of a thread whose id the runtime does not tell. It may be any thread. */
export const SOME_THREAD = 1;

export function threadTag(threadId: number | undefined): number {
  return threadId !== undefined && threadId >= 0 ? SOME_THREAD + 1 + threadId : SOME_THREAD;
}

export const THIS_THREAD = threadTag(builtin('worker_threads')?.threadId);

export const mayBeSameThread = (a: number, b: number): boolean =>
  a === b || a === SOME_THREAD || b === SOME_THREAD;

interface ChildThread {
  readonly threadId?: number;
}

/** A Worker forgets its `threadId` when it exits, so this notes the tags of those that this thread starts. */
export class Children {
  private readonly tags = new WeakMap<ChildThread, number>();
  /** The tag of the first child that was noted. Thread ids only grow, so every later child is known too. */
  private firstKnown = Infinity;

  constructor() {
    globalThis.process?.on?.('worker', (worker: ChildThread) => {
      const tag = this.tagOf(worker);
      if (tag !== SOME_THREAD) this.firstKnown = Math.min(this.firstKnown, tag);
    });
  }

  /** Returns SOME_THREAD for a worker that had exited before it was first seen. */
  tagOf(worker: ChildThread): number {
    if (!this.tags.has(worker)) this.tags.set(worker, threadTag(worker.threadId));
    return this.tags.get(worker) as number;
  }

  /** Whether a thread could be a child that had exited before it was first seen. */
  mayBeUnseen(tag: number): boolean {
    return tag === SOME_THREAD || (tag > THIS_THREAD && tag < this.firstKnown);
  }
}

/** The first call begins to note the threads that this one starts. */
export const children = (): Children => perThread('children', () => new Children());
