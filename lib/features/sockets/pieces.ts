// Cuts what a connection reads into the data of events.

import { StringDecoder } from 'node:string_decoder';

/** The most that one character takes as UTF-8, by which the scheduler measures text. */
export const MAX_CHARACTER_BYTES = 4;

/** The scheduler counts events and not bytes, so this bounds what a flood can take of memory. */
const MAX_PIECE_BYTES = 16_384;

type Take = (piece: string | Uint8Array) => void;

const isFirstHalf = (unit: number): boolean => unit >= 0xd800 && unit < 0xdc00;

/** With an encoding, a cutter keeps the start of a character until the rest has come, so each connection needs its own. */
export class Cutter {
  private readonly decoder: StringDecoder | undefined;
  private readonly maxBytes: number;
  /** Node's decoder of UTF-16 lets half of a pair through when a read ends inside the other half. */
  private half = '';

  constructor(encoding: BufferEncoding | undefined, maxDataBytes: number) {
    this.decoder = encoding === undefined ? undefined : new StringDecoder(encoding);
    this.maxBytes = Math.min(maxDataBytes, MAX_PIECE_BYTES);
  }

  cut(bytes: Buffer, take: Take): void {
    const { decoder, maxBytes } = this;
    if (decoder === undefined) {
      for (let start = 0; start < bytes.length; start += maxBytes)
        take(bytes.length <= maxBytes ? bytes : bytes.subarray(start, start + maxBytes));
    } else {
      const text = this.half + decoder.write(bytes);
      const isSplit = isFirstHalf(text.charCodeAt(text.length - 1));
      this.half = isSplit ? text.slice(-1) : '';
      this.split(isSplit ? text.slice(0, -1) : text, take);
    }
  }

  /** Passes on what is left, once the peer has ended in order. */
  finish(take: Take): void {
    if (this.decoder !== undefined) this.split(this.half + this.decoder.end(), take);
  }

  private split(text: string, take: Take): void {
    if (Buffer.byteLength(text) <= this.maxBytes) {
      if (text !== '') take(text);
      return;
    }
    const [encoder, room] = [new TextEncoder(), new Uint8Array(this.maxBytes)];
    for (let start = 0; start < text.length; ) {
      // One unit more than can fit, so that the slice itself splits no character that is taken.
      const { read } = encoder.encodeInto(text.slice(start, start + this.maxBytes + 1), room);
      take(text.slice(start, start + read));
      start += read;
    }
  }
}
