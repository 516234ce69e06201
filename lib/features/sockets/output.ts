// What goes out on one connection.

import type { Socket } from 'node:net';
import { IS_DENO } from '../../util/runtime/runtime.js';
import { realSetImmediate } from '../../util/time/fakes.js';
import { isStalled } from './kernel.js';

const NO_BYTES = new Uint8Array(0);
/** TLS hands the kernel one write in each turn of the loop. About this much of the rest would have fitted in too. */
const KERNEL_BYTES = 4 * 2 ** 20;

/** The outputs that have written in this tick. */
const busy: Output[] = [];

function endTick(): void {
  for (const output of busy.splice(0)) output.flush();
}

export class Output {
  private isCorked = false;
  private isWatched = false;
  /** On Deno an empty write breaks a TLS connection, so there `drained` follows the last real write. */
  private lastWrite: Promise<unknown> | undefined = undefined;
  private drain: { promise: Promise<void>; resolve(): void } | undefined = undefined;

  constructor(
    private readonly socket: Socket,
    private readonly maxUnsentBytes: number,
    private readonly owner: { destroy(): void },
  ) {}

  /** Returns false if the data is dropped. */
  send(data: string | Uint8Array): boolean {
    const { socket } = this;
    if (!socket.writable) return false;
    if (!this.isCorked) this.joinTick();
    if (IS_DENO) this.writeAndFollow(ownBytes(data));
    else if (!socket.write(ownBytes(data))) socket.pause();
    if (socket.writableLength <= this.maxUnsentBytes) return true;
    this.enforceLimit();
    return !socket.destroyed;
  }

  flush(): void {
    this.isCorked = false;
    this.socket.uncork();
  }

  /** Resolves once the kernel has all that was sent so far. */
  drained(): Promise<void> {
    const { socket } = this;
    if (this.drain !== undefined) return this.drain.promise;
    if (!socket.writable || socket.writableLength === 0) return Promise.resolve();
    let resolve!: () => void;
    this.drain = { promise: new Promise((done) => (resolve = done)), resolve };
    // The wait ends a turn later, so that a loop which sends to a fast reader lets other connections in.
    const releaseSoon = () => realSetImmediate(() => this.release());
    if (IS_DENO) void Promise.resolve(this.lastWrite).then(releaseSoon);
    else socket.write(NO_BYTES, releaseSoon);
    return this.drain.promise;
  }

  /** Ends the wait of `drained`. */
  release(): void {
    this.drain?.resolve();
    this.drain = undefined;
  }

  private writeAndFollow(bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.lastWrite = new Promise((resolve) => this.socket.write(bytes, resolve) || this.socket.pause());
  }

  /** A lone reply goes out at once. Later ones wait for the tick's end, and share a system call per connection. */
  private joinTick(): void {
    if (busy.push(this) === 1) {
      process.nextTick(endTick);
    } else {
      this.isCorked = true;
      this.socket.cork();
    }
  }

  private enforceLimit(): void {
    const { socket } = this;
    socket.uncork();
    const excess = socket.writableLength - this.maxUnsentBytes;
    if (excess <= 0 || socket.destroyed) return;
    if (isStalled(socket) || excess > KERNEL_BYTES) {
      this.owner.destroy();
    } else if (!this.isWatched) {
      this.isWatched = true;
      realSetImmediate(() => {
        this.isWatched = false;
        this.enforceLimit();
      });
    }
  }
}

/** A socket keeps the bytes that it is given until they have gone out, and the caller may reuse its own. */
export const ownBytes = (data: string | Uint8Array): Buffer => Buffer.from(data as Uint8Array);
