// Ends the wait for a successor that does not come. group/membership.ts has the protocol.

import { warn } from '../../util/base/warn.js';
import type { WorkSource } from '../../util/base/work.js';
import type { OpenGroup } from '../group/group.js';
import { isClosed, Membership, membershipsOf } from '../group/membership.js';
import type { Context } from '../local/context.js';
import type { PeerListener } from '../member/bell-reader.js';
import { LeftTable } from './left-table.js';

/** How long an id that was marked gone outside `startWorkers` waits for a successor. */
const PATIENCE_MS = 30_000;

/** Abandons an id that has no manager, and returns its table. Returns undefined if it has one, or is abandoned already. */
export function abandon(
  group: OpenGroup,
  worker: number,
  isCopied: boolean,
  state?: number,
): LeftTable | undefined {
  const membership = new Membership(group, worker);
  state ??= membership.state();
  if (state >= 0) return undefined;
  // The table is opened first, since a new lineage may clear it at once. If a successor writes meanwhile, the swap fails.
  const table = new LeftTable(group, worker, membership.lineageOf(state), isCopied);
  return membership.abandon(state) ? table : undefined;
}

/** `why` follows the words "was abandoned". */
export function warnOfLostTimers(worker: number, count: number, why: string): void {
  if (count === 0) return;
  const timers = count === 1 ? '1 kept timer' : `${count} kept timers`;
  warn('HTIMER_WORKER_ABANDONED', `worker ${worker} was abandoned ${why}, and ${timers} will never run`);
}

/** Each manager times the ids that it finds unattended, on its own clock. The first that runs out of patience acts. */
export class UnattendedIds implements WorkSource, PeerListener {
  private readonly memberships = membershipsOf(this.context.member.group);
  /** By worker id: the state in which it was found, and the tick at which it is abandoned. */
  private readonly found = new Map<number, { state: number; tick: number }>();
  /** This is a source of work only while it times an id. */
  private removeSource: (() => void) | undefined = undefined;

  constructor(
    private readonly context: Context,
    private readonly addSource: (source: WorkSource) => () => void,
  ) {}

  watch(): void {
    this.context.member.bell.subscribe(this);
    for (const { worker } of this.memberships) this.lookAt(worker);
  }

  lookAt(peer: number): void {
    const state = this.memberships[peer].peekState();
    if (state >= 0 || this.found.get(peer)?.state === state || !this.memberships[peer].isUnattended(state))
      return;
    const { time } = this.context;
    this.found.set(peer, { state, tick: time.scale.ceilOfSum(time.present(), PATIENCE_MS) });
    this.removeSource ??= this.addSource(this);
  }

  work(): number {
    const why = `since no manager had taken its id after ${PATIENCE_MS / 1000} seconds`;
    this.abandonUpTo(this.context.time.currentTick, why);
    return 0;
  }

  nextWorkTick(): number {
    let next = Infinity;
    for (const { tick } of this.found.values()) next = Math.min(next, tick);
    return next;
  }

  close(): void {
    if (isClosed(this.context.member.group)) this.abandonUpTo(Infinity, 'when its group closed');
  }

  private abandonUpTo(lastTick: number, why: string): void {
    for (const [worker, { state, tick }] of this.found) {
      if (tick > lastTick) continue;
      this.found.delete(worker);
      const table = abandon(this.context.member.group, worker, false, state);
      if (table !== undefined) warnOfLostTimers(worker, table.countTimers() + table.countFlowTimers(), why);
    }
    if (this.found.size > 0) return;
    this.removeSource?.();
    this.removeSource = undefined;
  }
}
