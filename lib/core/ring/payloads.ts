// The strings and bytes that travel beside one ring's records.
//
// A record at some position uses the buffer at that position, modulo the number of buffers. The buffer
// changes hands with the record: the sender fills it before `published` passes, and the target
// copies it out before `served` does.

import { readText, writeText } from '../../util/base/text.js';
import { byteView, uint16View } from '../../util/runtime/shared.js';
import type { OpenGroup } from '../group/group.js';

export class Payloads {
  /** The number of buffers is a power of two, and at most the ring's size. */
  readonly buffers: number;
  private readonly bufferUnits: number;
  readonly units: Uint16Array;
  private readonly bytes: Uint8Array;

  constructor({ ringMemory, layout }: OpenGroup, sender: number, target: number) {
    const buffer = ringMemory();
    const start = layout.payloadsByte(sender, target);
    this.buffers = layout.payloadBuffers;
    this.bufferUnits = layout.maxDataBytes;
    this.units = uint16View(buffer, start, this.buffers * this.bufferUnits);
    this.bytes = byteView(buffer, start, this.units.byteLength);
  }

  /** Copies the data into a record's buffer, and returns its length. */
  write(index: number, data: string | Uint8Array): number {
    const start = this.firstUnit(index);
    if (typeof data === 'string') {
      writeText(this.units, start, data);
    } else if (data.length > 0) {
      this.bytes.set(data, start * Uint16Array.BYTES_PER_ELEMENT);
    }
    return data.length;
  }

  readText(index: number, length: number): string {
    return readText(this.units, this.firstUnit(index), length);
  }

  /** Returns a private copy. */
  readBytes(index: number, length: number): Uint8Array {
    const start = this.firstUnit(index) * Uint16Array.BYTES_PER_ELEMENT;
    return this.bytes.slice(start, start + length);
  }

  firstUnit(index: number): number {
    return ((index & (this.buffers - 1)) * this.bufferUnits) | 0;
  }
}
