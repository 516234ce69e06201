// Parses the requests of the Redis protocol, however their bytes are split. Bytes are held as Latin-1 text.
import { digitsIn, textOf } from './messages.js';

/** A client that goes beyond one of these is told so, and is disconnected. */
export const MAX_COMMAND_BYTES = 8 * 2 ** 20;
const MAX_LINE_BYTES = 16_384;
const MAX_WORDS = 4096;

const UNKNOWN = -1;

export class ProtocolError extends Error {}

function checkLimit(size: number, limit: number): void {
  if (size > limit) throw new ProtocolError('the command is too long');
}

export class Parser {
  private text = '';
  /** How far the reading has got, and where its command began. That may be before the text that is left. */
  private offset = 0;
  private start = 0;
  /** The command's words so far, how many it will have, and the length of the next. */
  private words: string[] = [];
  private count = UNKNOWN;
  private length = UNKNOWN;

  /** Yields each command that these bytes complete, as its words. Throws a ProtocolError where they go wrong. */
  *push(bytes: Uint8Array): Generator<string[]> {
    this.text += textOf(bytes);
    for (let words = this.command(); words !== undefined; words = this.command()) {
      this.start = this.offset;
      if (words.length > 0) yield words;
    }
    if (this.offset === 0) return;
    this.text = this.text.slice(this.offset);
    this.start -= this.offset;
    this.offset = 0;
  }

  /** Each of these returns undefined or UNKNOWN if the text ends too soon, and goes on from there the next time. */
  private command(): string[] | undefined {
    if (this.count === UNKNOWN) {
      if (this.offset === this.text.length) return undefined;
      if (this.text[this.offset] !== '*') return this.inlineCommand();
      this.count = this.number('*');
      if (this.count === UNKNOWN) return undefined;
      checkLimit(this.count, MAX_WORDS);
      this.words = [];
    }
    while (this.words.length < this.count) {
      const word = this.word();
      if (word === undefined) return undefined;
      this.words.push(word);
    }
    this.count = UNKNOWN;
    return this.words;
  }

  /** As a person types it. */
  private inlineCommand(): string[] | undefined {
    const start = this.offset;
    const end = this.skipLine();
    return end === UNKNOWN ? undefined : (this.text.slice(start, end).match(/[^ \t]+/g) ?? []);
  }

  private word(): string | undefined {
    if (this.length === UNKNOWN) this.length = this.number('$');
    if (this.length === UNKNOWN) return undefined;
    const start = this.offset;
    const end = start + this.length;
    checkLimit(end + 2 - this.start, MAX_COMMAND_BYTES);
    if (end + 2 > this.text.length) return undefined;
    if (!this.text.startsWith('\r\n', end)) throw new ProtocolError('a string is longer than it said');
    this.offset = end + 2;
    this.length = UNKNOWN;
    return this.text.slice(start, end);
  }

  private number(mark: string): number {
    const start = this.offset;
    const end = this.skipLine();
    if (end === UNKNOWN) return UNKNOWN;
    const value = digitsIn(this.text, start + 1, end);
    if (this.text[start] !== mark || Number.isNaN(value))
      throw new ProtocolError(`expected '${mark}' and a number`);
    return value;
  }

  /** Returns where the line's text ends. */
  private skipLine(): number {
    const end = this.text.indexOf('\n', this.offset);
    checkLimit((end === -1 ? this.text.length : end) + 1 - this.offset, MAX_LINE_BYTES);
    if (end === -1) return UNKNOWN;
    this.offset = end + 1;
    return this.text[end - 1] === '\r' ? end - 1 : end;
  }
}
