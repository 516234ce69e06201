// Cuts what a connection reads into the data of events.

import { StringDecoder } from 'node:string_decoder';

/** The most that one character takes as UTF-8, by which the scheduler measures text. */
export const MAX_CHARACTER_BYTES = 4;

type Take = (piece: string | Uint8Array) => void;

export interface Cutter {
  cut(bytes: Buffer, take: Take): void;
  /** Passes on what is left, once the peer has ended in order. */
  finish(take: Take): void;
}

const isFirstHalf = (unit: number): boolean => unit >= 0xd800 && unit < 0xdc00;

export function byteCutter(maxBytes: number): Cutter {
  return {
    cut(bytes, take) {
      for (let start = 0; start < bytes.length; start += maxBytes)
        take(bytes.length <= maxBytes ? bytes : bytes.subarray(start, start + maxBytes));
    },
    finish() {},
  };
}

/** This cutter keeps the start of a character until the rest has come, so each connection needs its own. */
export class TextCutter implements Cutter {
  private readonly decoder: StringDecoder;
  /** Node's decoder of UTF-16 lets half of a pair through when a read ends inside the other half. */
  private half = '';

  constructor(
    encoding: BufferEncoding,
    private readonly maxBytes: number,
  ) {
    this.decoder = new StringDecoder(encoding);
  }

  cut(bytes: Buffer, take: Take): void {
    const text = this.half + this.decoder.write(bytes);
    const isSplit = isFirstHalf(text.charCodeAt(text.length - 1));
    this.half = isSplit ? text.slice(-1) : '';
    this.split(isSplit ? text.slice(0, -1) : text, take);
  }

  finish(take: Take): void {
    this.split(this.half + this.decoder.end(), take);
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
