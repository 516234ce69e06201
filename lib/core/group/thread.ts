// A number for each thread, so that a thread's exit frees only a worker id that this thread holds.

import { WeakList } from '../../util/containers/weak-list.js';
import { builtin, perThread } from '../../util/runtime/runtime.js';

/** The tag of a thread whose id the runtime does not tell. It may be any thread. */
export const SOME_THREAD = 1;

export function threadTag(threadId: number | undefined): number {
  return threadId !== undefined && threadId >= 0 ? SOME_THREAD + 1 + threadId : SOME_THREAD;
}

export const THIS_THREAD = threadTag(builtin('worker_threads')?.threadId);

export const IS_MAIN_THREAD = THIS_THREAD === threadTag(0);

export const mayBeSameThread = (a: number, b: number): boolean =>
  a === b || a === SOME_THREAD || b === SOME_THREAD;

interface ChildThread {
  readonly threadId?: number;
}

/** The threads that this one starts. Node tells of each new one. */
class Children {
  /** Each is called with the tag of a child that has exited. */
  readonly onExit = new WeakList<(thread: number) => void>();
  /** A Worker forgets its `threadId` when it exits. */
  private readonly tags = new WeakMap<ChildThread, number>();
  private readonly watched = new WeakSet<ChildThread>();
  /** The tag of the first child that was noted. Thread ids only grow, so every later child is known too. */
  private firstKnown = Infinity;

  constructor() {
    globalThis.process?.on?.('worker', (worker) => this.watch(worker));
  }

  /** Listens for a child's exit ahead of the program, which may start a replacement as soon as it hears. */
  watch(worker: ChildThread & Pick<NodeJS.EventEmitter, 'prependOnceListener'>): void {
    const tag = this.tagOf(worker);
    if (tag === SOME_THREAD || this.watched.has(worker)) return;
    this.watched.add(worker);
    this.firstKnown = Math.min(this.firstKnown, tag);
    worker.prependOnceListener('exit', () => {
      for (const listener of this.onExit.all()) listener(tag);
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

export const children = (): Children => perThread('children', () => new Children());

// A pool may start its threads before there is any group.
children();
