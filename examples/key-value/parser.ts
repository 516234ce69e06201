// Parses the requests of the Redis protocol, however their bytes are split. Bytes are held as Latin-1 text.

/** A client that sends a longer command is told so, and is disconnected. */
export const MAX_COMMAND_BYTES = 16_384;

export class ProtocolError extends Error {}

export class Parser {
  private text = '';
  /** Where the command that is being read begins, and how far the reading has got. */
  private start = 0;
  private offset = 0;

  /** Yields each command that these bytes complete, as its words. Throws a ProtocolError where they go wrong. */
  *push(bytes: Uint8Array): Generator<string[]> {
    this.text =
      this.text.slice(this.start) +
      Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
    this.start = 0;
    for (let words = this.command(); words !== undefined; words = this.command()) {
      this.start = this.offset;
      if (words.length > 0) yield words;
    }
  }

  /** Each of these returns undefined if the text ends too soon. */
  private command(): string[] | undefined {
    this.offset = this.start;
    if (this.text[this.start] !== '*')
      return this.line()?.match(/[^ \t]+/g) ?? (this.offset > this.start ? [] : undefined);
    const count = this.number('*');
    const words: string[] = [];
    while (count !== undefined && words.length < count) {
      const word = this.word();
      if (word === undefined) return undefined;
      words.push(word);
    }
    return count === undefined ? undefined : words;
  }

  private word(): string | undefined {
    const length = this.number('$');
    if (length === undefined) return undefined;
    const end = this.offset + length;
    this.checkSize(end + 2);
    if (end + 2 > this.text.length) return undefined;
    if (!this.text.startsWith('\r\n', end)) throw new ProtocolError('a string is longer than it said');
    this.offset = end + 2;
    return this.text.slice(end - length, end);
  }

  private number(mark: string): number | undefined {
    const line = this.line();
    if (line === undefined) return undefined;
    if (line[0] !== mark || !/^.\d{1,9}$/.test(line))
      throw new ProtocolError(`expected '${mark}' and a number`);
    return Number(line.slice(1));
  }

  private line(): string | undefined {
    const end = this.text.indexOf('\n', this.offset);
    this.checkSize(end === -1 ? this.text.length + 1 : end + 1);
    if (end === -1) return undefined;
    const line = this.text.slice(this.offset, this.text[end - 1] === '\r' ? end - 1 : end);
    this.offset = end + 1;
    return line;
  }

  private checkSize(end: number): void {
    if (end - this.start > MAX_COMMAND_BYTES) throw new ProtocolError('the command is too long');
  }
}
