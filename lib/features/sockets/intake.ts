// Hands what one receiver has received to the scheduler, and counts and reports what becomes of it.

import { type PortInternals, Waiter } from '../../scheduler/internals.js';
import type { Flow } from '../../scheduler/shared/types.js';
import type { TimerData } from '../../util/base/types.js';
import { warnOnce } from '../../util/base/warn.js';
import { realNow, realSetImmediate } from '../../util/time/fakes.js';
import type { ReceiveSettings } from './options.js';

/** What differs between datagrams and connections. */
export interface Transport {
  /** Returns false if the data is dropped. */
  send(flow: Flow, data: string | Uint8Array): boolean;
  end?(flow: Flow): void;
  destroy?(flow: Flow): void;
  /** Returns undefined if there is nothing to wait for. */
  drained(flow: Flow): Promise<void> | undefined;
  close(): void;
}

export class Intake {
  readonly spec = this.port.specOf(this.settings.queue);
  /** What waits here still goes in after the receiver has closed, but not after the port has. */
  readonly line = this.port.room.newLine(this.settings.weight, () => {
    if (this.line.length > 0) this.waitingSinceMs = realNow();
    else this.waitedMs += realNow() - this.waitingSinceMs;
  });
  readonly counts = { received: 0, enqueued: 0, dropped: 0, sent: 0, connections: 0 };
  private waitingSinceMs = 0;
  private waitedMs = 0;
  private isPublishing = false;

  constructor(
    readonly port: PortInternals,
    readonly settings: ReceiveSettings,
  ) {}

  /** Returns true if the piece is taken at once. If it waits instead, `onLeft` hears what becomes of it. */
  put(flow: Flow, data: TimerData, tag: number, mayWait: boolean, onLeft?: Waiter['onLeft']): boolean {
    const waiter = new Waiter(this.spec, flow, data, tag);
    const isTaken = this.port.isOpen() && this.port.room.put(this.line, waiter, mayWait);
    this.counts.received++;
    if (waiter.line === undefined) {
      this.count(isTaken);
    } else {
      waiter.onLeft = (wasTaken) => {
        this.count(wasTaken);
        onLeft?.(wasTaken);
      };
    }
    // All that one turn of the loop reads is published together, so that it wakes each worker only once.
    if (!this.isPublishing) realSetImmediate(this.publish);
    this.isPublishing = true;
    return isTaken;
  }

  has(flow: Flow): boolean {
    return this.line.firstOf(flow) !== undefined;
  }

  /** Drops the pieces that a flow has waiting. With `keepsLast`, the last piece stays and is returned. */
  drop(flow: Flow, keepsLast: boolean): Waiter | undefined {
    let first = this.line.firstOf(flow);
    for (; first !== undefined && !(keepsLast && first.next === undefined); first = this.line.firstOf(flow))
      this.port.room.withdraw(first);
    return first;
  }

  pausedMs(): number {
    return this.waitedMs + (this.line.length > 0 ? realNow() - this.waitingSinceMs : 0);
  }

  /** Reports a failure that any peer can cause, and that so must not end the process. */
  report(code: Parameters<typeof warnOnce>[0], option: string, outcome: string, error: unknown): void {
    try {
      this.port.manager.context.callbacks.report(error);
    } catch {
      const reason = error instanceof Error ? error.message : 'it threw';
      warnOnce(code, `${option} failed (${reason}), so ${outcome}. The manager's onError hears of each`);
    }
  }

  private count(isTaken: boolean): void {
    if (isTaken) this.counts.enqueued++;
    else this.counts.dropped++;
  }

  private readonly publish = (): void => {
    this.isPublishing = false;
    this.port.publish();
  };
}
