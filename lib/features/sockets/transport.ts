import type { Flow } from '../../scheduler/shared/types.js';

/** `received` is `enqueued`, plus those that were dropped on the way in, plus those that wait for room. */
export interface ReceiverStats {
  /** Datagrams; or pieces of connections, with each one's last event. */
  received: number;
  enqueued: number;
  /** What was received and not enqueued, and each `send` that did not go out. */
  dropped: number;
  sent: number;
  /** How many connections are open now. */
  connections: number;
  /** For how long, in all, something has been waiting for room in the scheduler. */
  pausedMs: number;
}

/** @internal What differs between datagrams and connections. */
export interface Transport {
  /** Returns false if the data is dropped. */
  send(flow: Flow, data: string | Uint8Array): boolean;
  end?(flow: Flow): void;
  destroy?(flow: Flow): void;
  /** Returns undefined if there is nothing to wait for. */
  drained(flow: Flow): Promise<void> | undefined;
  close(): void;
}

/** @internal A socket keeps the bytes that it is given until they have gone out, and the caller may reuse its own. */
export const ownBytes = (data: string | Uint8Array): Buffer => Buffer.from(data as Uint8Array);
