import { float64View, int32View } from '../../util/runtime/shared.js';

const STEP_BYTES = 65_536;

/** The part of a growable buffer from some byte on. Its views have fixed lengths, which makes them faster. */
export class GrowableView {
  words = int32View(this.buffer, 0, 0);
  values = float64View(this.buffer, 0, 0);
  private bytes = 0;

  constructor(
    private readonly buffer: SharedArrayBuffer,
    private readonly start: number,
  ) {}

  /** Makes the views cover this many bytes. Returns false at the buffer's limit, or if the host refuses. */
  cover(bytes: number): boolean {
    if (bytes <= this.bytes) return true;
    const { buffer, start } = this;
    if (start + bytes > buffer.maxByteLength) return false;
    if (start + bytes > buffer.byteLength && !this.grow(start + bytes)) return false;
    this.bytes = buffer.byteLength - start;
    this.words = int32View(buffer, start, this.bytes / 4);
    this.values = float64View(buffer, start, this.bytes / 8);
    return true;
  }

  /** Grows the buffer with a sixteenth to spare, so that it seldom has to grow again. */
  private grow(end: number): boolean {
    const wanted = Math.ceil((end + end / 16) / STEP_BYTES) * STEP_BYTES;
    try {
      this.buffer.grow(Math.min(wanted, this.buffer.maxByteLength));
      return true;
    } catch {
      return false;
    }
  }
}
