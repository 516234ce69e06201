// Cuts what a connection reads into the data of events.

import { StringDecoder } from 'node:string_decoder';

/** The most that one character takes as UTF-8, by which the scheduler measures text. */
export const MAX_CHARACTER_BYTES = 4;

export type Take = (piece: string | Uint8Array) => void;

export interface Cutter {
  cut(bytes: Buffer, take: Take): void;
  /** The peer has ended in order. */
  finish(take: Take): void;
}

export function byteCutter(maxBytes: number): Cutter {
  return {
    cut(bytes, take) {
      for (let start = 0; start < bytes.length; start += maxBytes)
        take(bytes.length <= maxBytes ? bytes : bytes.subarray(start, start + maxBytes));
    },
    finish() {},
  };
}

/** It keeps the start of a character until the rest has come, so each connection needs its own. */
export class TextCutter implements Cutter {
  private readonly decoder: StringDecoder;
  private readonly maxBytes: number;

  constructor(encoding: BufferEncoding, maxBytes: number) {
    this.decoder = new StringDecoder(encoding);
    this.maxBytes = maxBytes;
  }

  cut(bytes: Buffer, take: Take): void {
    this.split(this.decoder.write(bytes), take);
  }

  finish(take: Take): void {
    this.split(this.decoder.end(), take);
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
