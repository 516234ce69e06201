// What only the kernel's socket can do or knows. Node has no public way to it from a TLS socket, nor to ask it
// anything, so each of these falls back on the public behaviour where Node's fields are missing.

import type { Socket } from 'node:net';

interface Handle {
  readonly writeQueueSize?: number;
  /** These are for TCP only. */
  reset?: unknown;
  getpeername?(address: object): number;
}

type RawSocket = Socket & { _parent?: RawSocket | null; _handle?: Handle | null };

const rawOf = (socket: RawSocket): RawSocket => socket._parent ?? socket;

/** Destroys a socket so that its peer sees an error. One that has sent all that it had, and its end, is just closed. */
export function reset(socket: Socket): void {
  if (socket.destroyed) return;
  const raw = rawOf(socket);
  // A reset would also fail while that end is on its way, and Node would then never close the socket.
  const isComplete = socket.writableEnded && socket.writableLength === 0;
  if (!isComplete && raw._handle?.reset !== undefined) raw.resetAndDestroy();
  socket.destroy();
}

/** For a socket that has just emitted 'end'. Node takes a reset for an end if it comes together with the last bytes. */
export function wasReset(socket: Socket): boolean {
  // Once both sides have ended, there is no peer either.
  return !socket.writableEnded && (rawOf(socket)._handle?.getpeername?.({}) ?? 0) !== 0;
}

/** Whether what waits to go out does so because the kernel takes no more. */
export const isStalled = (socket: Socket): boolean => rawOf(socket)._handle?.writeQueueSize !== 0;
