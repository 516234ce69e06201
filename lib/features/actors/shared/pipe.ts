// A ring of bytes from one thread to another, which lasts for one life of a thread of actors.
//
// A message is two numbers and some bytes. It travels as one *chunk* if there is room for that before the ring's end, and
// otherwise it streams through in several. The writer hands chunks over by storing PUBLISHED, and the reader hands their
// room back by storing CONSUMED. Both are counts of bytes that wrap at 32 bits.
//
// Whenever the writer finds the ring empty, it may go back to the front. So a large ring mostly stays in a few pages.

import { LINE_WORDS } from '../../../core/group/layout.js';
import { type Linked, List } from '../../../util/containers/list.js';
import { reserve } from '../../../util/runtime/memory.js';
import { atomics, byteView, int32View } from '../../../util/runtime/shared.js';
import { copyMemory, type Encoded, type Memory, newMemory } from '../codec/memory.js';

// The words before the ring.
const PUBLISHED = 0;
/** The position that lies at the ring's front. */
const FRONT = 1;
const CONSUMED = LINE_WORDS;
const WANTS_ROOM = LINE_WORDS + 1;
const RING_BYTE = 8 * LINE_WORDS;

// The words before a chunk's bytes.
const CHUNK_LENGTH = 0;
/** The length of the whole message, or LATER_CHUNK. */
const MESSAGE_LENGTH = 1;
const TAG = 2;
const TICKET = 3;
const HEAD_BYTES = 16;
const LATER_CHUNK = -1;

/** The writer looks for a chance to go back once it is this share of the way round. */
const WARM_SHARE = 1 / 64;

const padded = (length: number): number => (length + 2 * HEAD_BYTES - 1) & -HEAD_BYTES;

/** `bytes` is a power of two. */
export const newPipe = (bytes: number): SharedArrayBuffer =>
  reserve(SharedArrayBuffer, RING_BYTE + bytes, 'a thread of actors', 'threads') as SharedArrayBuffer;

class PipeEnd {
  protected readonly control: Int32Array;
  protected readonly front: Int32Array;
  protected readonly ring: Memory;
  protected readonly size: number;
  protected position = 0;

  /** `ringOther` rings the doorbell of the other end's worker. */
  constructor(
    buffer: SharedArrayBuffer,
    protected readonly ringOther: () => void,
  ) {
    this.size = buffer.byteLength - RING_BYTE;
    this.control = int32View(buffer, 0, RING_BYTE / 4);
    this.front = int32View(buffer, 4 * FRONT, 1);
    this.ring = {
      bytes: byteView(buffer, RING_BYTE, this.size),
      words: int32View(buffer, RING_BYTE, this.size / 4),
    };
  }

  protected offset(): number {
    return (this.position - this.front[0]) & (this.size - 1);
  }
}

/** A message that has had to wait for room. */
export interface Parcel extends Linked<Parcel> {
  readonly tag: number;
  readonly ticket: number;
  readonly message: Encoded;
  /** How many of its bytes are in the ring, or NOT_BEGUN. */
  done: number;
}

const NOT_BEGUN = -1;

export class PipeWriter extends PipeEnd {
  private readonly waiting = new List<Parcel>();
  /** A copy of the reader's position, which may lag. */
  private consumed = 0;

  /** Returns a parcel if the message has to wait. */
  send(tag: number, ticket: number, message: Encoded): Parcel | undefined {
    this.flush();
    const done = this.waiting.length > 0 ? NOT_BEGUN : this.write(tag, ticket, message, NOT_BEGUN);
    if (done === message.length) return undefined;
    const parcel = { tag, ticket, message, done, previous: undefined, next: undefined };
    this.waiting.push(parcel);
    if (this.waiting.length > 1) return parcel;
    atomics.store(this.control, WANTS_ROOM, 1);
    this.flush();
    return parcel;
  }

  /** Sends no more of a parcel. Returns whether the reader may have some of it. */
  withdraw(parcel: Parcel): boolean {
    if (parcel.done < parcel.message.length) this.remove(parcel);
    return parcel.done !== NOT_BEGUN;
  }

  /** Writes what waits, as far as there is room. Call it whenever the reader has rung. */
  flush(): void {
    for (let parcel = this.waiting.first; parcel !== undefined; parcel = this.waiting.first) {
      parcel.done = this.write(parcel.tag, parcel.ticket, parcel.message, parcel.done);
      if (parcel.done < parcel.message.length) return;
      this.remove(parcel);
    }
  }

  private remove(parcel: Parcel): void {
    this.waiting.remove(parcel);
    if (this.waiting.length === 0) atomics.store(this.control, WANTS_ROOM, 0);
  }

  /** Writes chunks of a message for as long as there is room, and returns how far it has come. */
  private write(tag: number, ticket: number, message: Encoded, from: number): number {
    const { words } = this.ring;
    let done = from;
    while (done < message.length) {
      const start = Math.max(done, 0);
      const room = this.findRoom(padded(message.length - start));
      if (room === 0) break;
      const offset = this.offset();
      const length = Math.min(message.length - start, room - HEAD_BYTES);
      words[(offset >> 2) + CHUNK_LENGTH] = length;
      words[(offset >> 2) + MESSAGE_LENGTH] = done === NOT_BEGUN ? message.length : LATER_CHUNK;
      words[(offset >> 2) + TAG] = tag;
      words[(offset >> 2) + TICKET] = ticket;
      copyMemory(message.memory, message.start + start, this.ring, offset + HEAD_BYTES, length);
      done = start + length;
      this.position = (this.position + padded(length)) | 0;
      atomics.store(this.control, PUBLISHED, this.position);
      this.ringOther();
    }
    return done;
  }

  /** Returns how many bytes in a row are free at the present position. */
  private findRoom(wanted: number): number {
    const { position, size } = this;
    const isFar = this.offset() > size * WARM_SHARE;
    if (isFar || ((position - this.consumed) | 0) + wanted > size)
      this.consumed = atomics.load(this.control, CONSUMED);
    if (isFar && this.consumed === position) this.front[0] = position;
    return Math.min(size - ((position - this.consumed) | 0), size - this.offset());
  }
}

export class PipeReader extends PipeEnd {
  // The message that `next` has found. It is good until the next call of `next` or `release`.
  tag = 0;
  ticket = 0;
  memory = this.ring;
  start = 0;
  private end = 0;
  /** How many bytes of a message that streams through are yet to come. */
  private missing = 0;
  private released = 0;

  /** The writer's position. */
  published(): number {
    return atomics.load(this.control, PUBLISHED);
  }

  isAt(position: number): boolean {
    return this.position === position;
  }

  /** Reads a chunk, which must have been published. Returns whether that completes a message. */
  next(): boolean {
    const { ring } = this;
    const { words } = ring;
    if (((this.position - this.released) | 0) > this.size * WARM_SHARE) this.release();
    const start = this.offset() + HEAD_BYTES;
    const head = (start - HEAD_BYTES) >> 2;
    const length = words[head + CHUNK_LENGTH];
    const whole = words[head + MESSAGE_LENGTH];
    this.position = (this.position + padded(length)) | 0;
    this.tag = words[head + TAG];
    this.ticket = words[head + TICKET];
    if (whole === length) {
      this.memory = ring;
      this.start = start;
      this.end = start + length;
      return true;
    }
    // A first chunk takes the place of any message that its writer has given up.
    if (whole !== LATER_CHUNK) {
      this.memory = newMemory(whole);
      this.missing = whole;
      this.start = 0;
      this.end = 0;
    }
    copyMemory(ring, start, this.memory, this.end, length);
    this.end += length;
    this.missing -= length;
    return this.missing === 0;
  }

  /** The message's bytes, for good. */
  take(): Uint8Array {
    const { bytes } = this.memory;
    return this.memory === this.ring ? bytes.slice(this.start, this.end) : bytes.subarray(0, this.end);
  }

  /** Hands back the room of all that has been read. */
  release(): void {
    if (this.released === this.position) return;
    this.released = this.position;
    if (this.missing === 0) this.memory = this.ring;
    atomics.store(this.control, CONSUMED, this.position);
    if (atomics.load(this.control, WANTS_ROOM) === 1) this.ringOther();
  }
}
