// One TCP or TLS connection. It is read from only while the scheduler has room for it and its peer reads too.

import type { Socket } from 'node:net';
import type { Backlog } from './backlog.js';
import { type Counts, ownBytes } from './transport.js';

const NO_BYTES = new Uint8Array(0);
/** A connection that has been ended is destroyed once nothing has moved on it for this long. */
const LINGER_MS = 30_000;

/** What all the connections of a receiver have in common. */
export interface ConnectionOwner {
  readonly backlog: Backlog;
  readonly counts: Counts;
  readonly maxDataBytes: number;
  readonly maxUnsentBytes: number;
  /** Whether the port is still open. */
  isOpen(): boolean;
  forget(flow: number): void;
}

export class Connection {
  /** Whether the scheduler has had any of its bytes, or is about to. */
  hasBytes = false;
  private readonly socket: Socket;
  private readonly flow: number;
  private readonly owner: ConnectionOwner;
  private isReading = true;
  private hasEnded = false;
  /** How many writes there have been in this tick. */
  private writes = 0;

  constructor(socket: Socket, flow: number, owner: ConnectionOwner) {
    this.socket = socket;
    this.flow = flow;
    this.owner = owner;
    // An error is always followed by 'close', and the scheduler hears of both in the same way.
    socket.on('data', this.onData).on('drain', this.resumeIfFree).on('error', ignore);
    socket.once('end', this.onEnd).once('close', this.onClose);
    // The server may have the option pauseOnConnect.
    socket.resume();
  }

  /** Returns false if it is dropped. */
  send(data: string | Uint8Array): boolean {
    const { socket } = this;
    if (!socket.writable) return false;
    // A lone reply goes out at once. The others of its tick share one system call.
    if (this.writes === 0) process.nextTick(this.endTick);
    if (this.writes++ === 1) socket.cork();
    if (!socket.write(ownBytes(data))) socket.pause();
    if (socket.writableLength <= this.owner.maxUnsentBytes) return true;
    socket.uncork();
    if (socket.writableLength > this.owner.maxUnsentBytes) this.destroy();
    return !socket.destroyed;
  }

  end(): void {
    // A socket that is ending emits no 'drain', so 'finish' has to let it read on to its peer's end.
    if (this.socket.writable) this.socket.setTimeout(LINGER_MS, () => this.destroy()).end(this.resumeIfFree);
  }

  /** Its last event still comes, but none of the bytes that the socket has not yet handed over. */
  destroy(): void {
    this.isReading = false;
    this.socket.uncork();
    this.socket.destroy();
  }

  private readonly endTick = (): void => {
    this.writes = 0;
    this.socket.uncork();
  };

  private readonly resumeIfFree = (): void => {
    if (!this.socket.writableNeedDrain && !this.owner.backlog.has(this.flow)) this.socket.resume();
  };

  private readonly onData = (chunk: Buffer | string): void => {
    if (!this.isReading) return;
    const { maxDataBytes, backlog } = this.owner;
    // Another listener may have set an encoding.
    const bytes =
      typeof chunk === 'string' ? Buffer.from(chunk, this.socket.readableEncoding ?? 'utf8') : chunk;
    this.hasBytes = true;
    for (let start = 0; start < bytes.length; start += maxDataBytes) {
      this.take(bytes.length <= maxDataBytes ? bytes : bytes.subarray(start, start + maxDataBytes));
    }
    if (backlog.has(this.flow)) this.socket.pause();
  };

  private readonly onEnd = (): void => {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.take(NO_BYTES);
  };

  private readonly onClose = (): void => {
    const { socket } = this;
    // A socket that was paused may still hold bytes that came before its end.
    socket.off('data', this.onData);
    for (let chunk = socket.read(); chunk !== null; chunk = socket.read()) this.onData(chunk);
    this.onEnd();
    this.owner.forget(this.flow);
  };

  private take(piece: Uint8Array): void {
    const { backlog, counts } = this.owner;
    counts.received++;
    if (!this.owner.isOpen()) counts.dropped++;
    else if (!backlog.pass(this.flow, piece)) backlog.keep(this.flow, piece, this.resumeIfFree);
  }
}

function ignore(): void {}
