// The caller's source of work that takes in what the threads have sent. It calls no listener, and so is quick whatever the backlog.

import type { Internals } from '../../../core/manager/internals.js';
import type { PeerListener } from '../../../core/member/bell-reader.js';
import { NOW, type WorkSource } from '../../../util/base/work.js';
import { newPipe, PipeReader, PipeWriter } from '../shared/pipe.js';
import type { Pipes } from '../shared/protocol.js';

const CALL_BYTES = 4 * 2 ** 20;
/** What is in this pipe outlives the thread. */
const REPLY_BYTES = 16 * 2 ** 20;

/** The caller's ends of the pipes to one life of one thread. */
export class Link {
  readonly pipes: Pipes = { calls: newPipe(CALL_BYTES), replies: newPipe(REPLY_BYTES) };
  readonly writer = new PipeWriter(this.pipes.calls, this.ring);
  readonly reader = new PipeReader(this.pipes.replies, this.ring);
  /** A thread reads nothing before it has said something. */
  hasSpoken = false;
  /** Whether the thread has said CLOSE. */
  isClosed = false;

  /** `isAlive` is true from the thread's READY on, and for a first life also before. */
  constructor(
    readonly worker: number,
    readonly ring: () => void,
    public isAlive: boolean,
  ) {}
}

export class Links implements WorkSource, PeerListener {
  /** The workers that have sent something. */
  private readonly news = new Set<number>();

  /** `all` has the link of each worker, from 1 up. `onMessage` finds the message in the link's reader. */
  constructor(
    private readonly manager: Internals,
    readonly all: Link[],
    private readonly onMessage: (link: Link) => void,
  ) {
    manager.context.member.bell.subscribe(this);
    manager.addSource(this);
  }

  to(worker: number): Link {
    return this.all[worker - 1];
  }

  /** Gives a worker whose thread has died fresh pipes. Returns false if the thread had not touched its own, which then stay. */
  renew(worker: number): boolean {
    const link = this.to(worker);
    const isUsed = link.hasSpoken;
    link.isAlive = false;
    if (isUsed) this.all[worker - 1] = new Link(worker, link.ring, false);
    return isUsed;
  }

  /** Takes in all that a thread has sent. */
  read(worker: number): void {
    const link = this.to(worker);
    const { reader } = link;
    for (const end = reader.published(); !reader.isAt(end); link.hasSpoken = true)
      if (reader.next()) this.onMessage(link);
    reader.release();
  }

  lookAt(peer: number): void {
    const link: Link | undefined = this.to(peer);
    link?.writer.flush();
    if (link === undefined || link.reader.isAt(link.reader.published())) return;
    this.news.add(peer);
    this.manager.context.agenda.expectWorkAt(NOW);
  }

  work(limit: number): number {
    if (limit === 0 || this.news.size === 0) return 0;
    for (const worker of this.news) if (this.news.delete(worker)) this.read(worker);
    return 1;
  }

  nextWorkTick(): number {
    return this.news.size > 0 ? NOW : Infinity;
  }
}
