// The messages and errors that wait for the caller's listeners, and the replies that must come after them.
//
// They go in the order of their arrival, with two exceptions, so that no key holds up another. A key has only so many
// tokens in the line at once, and a key whose reply waits gets every other turn.

import type { Internals } from '../../../core/manager/internals.js';
import { NOW, type WorkSource } from '../../../util/base/work.js';
import { Queue } from '../../../util/containers/queue.js';
import { type Board, bucketOf, HEAVY_BYTES, MESSAGES, weightOf } from '../shared/board.js';
import type { Key } from '../shared/types.js';
import type { Links } from './links.js';
import { type Note, warnOfDropped } from './listeners.js';

const MAX_TOKENS = 64;

/** A note for the listeners, or a function that settles a call. */
type Letter = Note | (() => void);

/** What one key has waiting. An error that is no actor's has no key. */
class Box {
  readonly letters = new Queue<Letter>();
  tokens = 0;
  replies = 0;

  constructor(readonly key: Key | undefined) {}
}

export class Mailbox implements WorkSource {
  private readonly boxes = new Map<Key | undefined, Box>();
  /** A token for each turn, and one for each box that has had a reply since it last came up. */
  private readonly line = new Queue<Box>();
  private readonly urgent = new Queue<Box>();
  private wasUrgent = false;

  constructor(
    private readonly manager: Internals,
    private readonly board: Board,
    private readonly links: Links,
    private readonly deliver: (note: Note) => void,
    private readonly onEmpty: () => void,
  ) {
    manager.addSource(this);
  }

  add(key: Key | undefined, note: Note): void {
    const box = this.boxes.get(key) ?? new Box(key);
    if (box.letters.length === 0) this.boxes.set(key, box);
    box.letters.push(note);
    this.addToken(box);
    this.manager.context.agenda.expectWorkAt(NOW);
  }

  has(key: Key): boolean {
    return this.boxes.size > 0 && this.boxes.has(key);
  }

  /** For a key that has messages waiting. */
  addReply(key: Key, settle: () => void): void {
    const box = this.boxes.get(key) as Box;
    box.letters.push(settle);
    if (box.replies++ === 0) this.urgent.push(box);
  }

  isEmpty(): boolean {
    return this.boxes.size === 0;
  }

  /** A worker's thread has died, and all that it had put into its pipe is here. */
  recount(worker: number): void {
    const sent = this.board.load(worker, MESSAGES);
    this.board.clearWeights(worker);
    for (const { key, letters } of this.boxes.values()) {
      for (let left = letters.length; left > 0; left--) {
        const letter = letters.shift();
        if (typeof letter !== 'function' && letter.worker === worker)
          this.board.weigh(worker, bucketOf(key), 1, weightOf(letter.bytes));
        letters.push(letter);
      }
    }
    warnOfDropped(sent - this.board.load(worker, MESSAGES), 'their thread died while 16 MiB were unread');
  }

  /** Settles the replies that wait, and drops the messages. */
  dropAll(): void {
    for (const { letters } of this.boxes.values()) {
      while (letters.length > 0) {
        const letter = letters.shift();
        if (typeof letter === 'function') letter();
      }
    }
    this.boxes.clear();
  }

  work(limit: number): number {
    const { callbacks } = this.manager.context;
    let runs = 0;
    for (; runs < limit && this.nextWorkTick() === NOW && callbacks.mayCall(); runs++) {
      const note = this.takeNext();
      if (note !== undefined) callbacks.call(this.deliver, note, undefined);
    }
    if (this.boxes.size === 0) this.onEmpty();
    return runs;
  }

  nextWorkTick(): number {
    return this.line.length + this.urgent.length > 0 ? NOW : Infinity;
  }

  private addToken(box: Box): void {
    if (box.tokens >= Math.min(box.letters.length, MAX_TOKENS)) return;
    box.tokens++;
    this.line.push(box);
  }

  /** A box may have had its letters taken out of turn, so a token may give nothing. */
  private takeNext(): Note | undefined {
    this.wasUrgent = this.urgent.length > 0 && !(this.wasUrgent && this.line.length > 0);
    const box = (this.wasUrgent ? this.urgent : this.line).shift();
    if (!this.wasUrgent) box.tokens--;
    if (box.letters.length === 0) return undefined;
    const letter = box.letters.shift();
    if (box.letters.length === 0) this.boxes.delete(box.key);
    if (typeof letter === 'function') box.replies--;
    if (this.wasUrgent && box.replies > 0) this.urgent.push(box);
    this.addToken(box);
    if (typeof letter === 'function') return void letter();
    const weight = weightOf(letter.bytes);
    const left = this.board.weigh(letter.worker, bucketOf(box.key), -1, -weight);
    // Its thread may be holding keys of this bucket back.
    if (left <= HEAVY_BYTES && left + weight > HEAVY_BYTES) this.links.to(letter.worker).ring();
    return letter;
  }
}
