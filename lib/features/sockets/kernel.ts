// What only the kernel's socket can do or knows. Node has no public way to it from a TLS socket, nor to ask it
// anything, so each of these falls back on the public behaviour where Node's fields are missing.

import { readSync } from 'node:fs';
import { Socket } from 'node:net';
import { IS_BUN, IS_DENO } from '../../util/runtime/runtime.js';

interface SocketHandle {
  /** The descriptor is -1 on Windows. */
  readonly fd?: number;
  readonly writeQueueSize?: number;
  /** Only a TCP handle has this method. */
  getpeername?(address: object): number;
}

type RawSocket = Socket & {
  _parent?: RawSocket | null;
  _handle?: SocketHandle | null;
  resetAndClosing?: boolean;
};

const rawOf = (socket: RawSocket): RawSocket => (socket._parent ? rawOf(socket._parent) : socket);

/** Only TCP has a reset. On Bun a TLS socket is its own raw socket. */
const canReset = (raw: Socket): boolean =>
  raw instanceof Socket && !!raw.localPort && (IS_BUN || !('encrypted' in raw));

const isComplete = (socket: Socket): boolean => socket.writableEnded && socket.writableLength === 0;

/** Destroys a socket so that its peer sees an error. A socket that has sent everything and its end is just closed. */
export function reset(socket: Socket): void {
  if (socket.destroyed) return;
  const raw = rawOf(socket);
  // A reset would also fail while that end is on its way, and Node would then never close the socket.
  if (!isComplete(socket) && canReset(raw)) {
    if (raw === socket || IS_BUN || IS_DENO) raw.resetAndDestroy();
    // If the raw socket went first, Node would free the TLS state at once, and crash if OpenSSL is the caller.
    else raw.resetAndClosing = true;
  }
  socket.destroy();
}

/** Asks a socket that has just emitted 'end'. Node takes a reset for an end if it comes with the last bytes. */
export function wasReset(socket: Socket): boolean {
  const handle = rawOf(socket)._handle;
  const status = handle?.getpeername?.({});
  if (status === 0) return false;
  // Once both sides have ended there is no peer either, and a Unix-domain socket cannot be asked for one.
  return (status !== undefined && !isComplete(socket)) || hasUnreadReset(handle?.fd ?? -1);
}

/** The read never blocks, and nothing that matters can come after an end. */
function hasUnreadReset(fd: number): boolean {
  try {
    if (fd >= 0) readSync(fd, new Uint8Array(1));
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ECONNRESET';
  }
}

/** How much the kernel has been offered and has not yet taken. */
export const queuedBytes = (socket: Socket): number | undefined => rawOf(socket)._handle?.writeQueueSize;

/** Whether what waits to go out does so because the kernel takes no more. */
export const isStalled = (socket: Socket): boolean => queuedBytes(socket) !== 0;
