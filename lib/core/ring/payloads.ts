// The strings and bytes that travel beside one ring's records.
//
// A record at some position uses the buffer at that position, modulo the number of buffers. The buffer
// changes hands with the record: the sender fills it before `published` passes, and the target
// copies it out before `served` does. Short data has buffers of its own, which lie close together and so cross
// between the threads' caches in sequence.

import { readText, writeText } from '../../util/base/text.js';
import { byteView, int32View } from '../../util/runtime/shared.js';
import type { OpenGroup } from '../group/group.js';
import { SHORT_PAYLOAD_WORDS } from '../group/layout.js';

export class Payloads {
  /** The number of buffers is a power of two, and at most the ring's size. */
  readonly buffers: number;
  readonly words: Int32Array;
  private readonly bufferWords: number;
  private readonly bytes: Uint8Array;

  constructor({ ringMemory, layout }: OpenGroup, sender: number, target: number) {
    const start = layout.payloadsByte(sender, target);
    this.buffers = layout.payloadBuffers;
    this.bufferWords = layout.payloadWords;
    this.words = int32View(ringMemory(), start, layout.payloadsBytes / 4);
    this.bytes = byteView(ringMemory(), start, layout.payloadsBytes);
  }

  /** Copies the data into a record's buffer, and returns its length. */
  write(index: number, data: string | Uint8Array): number {
    const { length } = data;
    if (typeof data === 'string') writeText(this.words, this.firstWord(index, length), data);
    else if (length > 0) this.bytes.set(data, 4 * this.firstWord(index, length));
    return length;
  }

  /** Bytes are returned as a private copy. */
  read(index: number, length: number, isText: boolean): string | Uint8Array {
    const start = this.firstWord(index, length);
    return isText ? readText(this.words, start, length) : this.bytes.slice(4 * start, 4 * start + length);
  }

  firstWord(index: number, length: number): number {
    const { buffers } = this;
    const buffer = index & (buffers - 1);
    if (length <= 2 * SHORT_PAYLOAD_WORDS) return (buffer * SHORT_PAYLOAD_WORDS) | 0;
    return (buffers * SHORT_PAYLOAD_WORDS + buffer * this.bufferWords) | 0;
  }
}
