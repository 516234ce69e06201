// Waits until a flow has no event in flight, at any stage. Flows share their counts in buckets, so it may wait longer.
//
// The workers' counts are read one after another, and may then add up to 0 by chance. So two looks in a row must agree.

import { type Alarm, setRealAlarm } from '../../util/time/host.js';
import type { EventContext } from '../shared/context.js';
import { hashOfFlow } from '../shared/flow.js';
import type { Flow } from '../shared/types.js';

const MAX_PAUSE_MS = 250;

interface QuietWait {
  readonly flow: Flow;
  readonly action: () => void;
  wasQuiet: boolean;
}

export class QuietWatch {
  private readonly waits = new Set<QuietWait>();
  private alarm: Alarm | undefined = undefined;
  private pauseMs = 1;

  constructor(private readonly context: EventContext) {}

  isQuiet(flow: Flow): boolean {
    const { totals, scheduler } = this.context;
    return totals.inFlightOf(hashOfFlow(flow) >>> scheduler.layout.bucketShift) <= 0;
  }

  add(flow: Flow, action: () => void): void {
    this.waits.add({ flow, action, wasQuiet: false });
    if (this.alarm === undefined || this.pauseMs > 1) this.lookAfter(1);
  }

  private lookAfter(pauseMs: number): void {
    this.alarm?.cancel();
    this.alarm = setRealAlarm(this.look, pauseMs, false);
    this.pauseMs = pauseMs;
  }

  private readonly look = (): void => {
    const { member } = this.context;
    let isSoon = false;
    this.alarm = undefined;
    if (!member.isOpen()) this.waits.clear();
    for (const wait of this.waits) {
      const isQuiet = this.isQuiet(wait.flow);
      if (isQuiet && wait.wasQuiet && this.waits.delete(wait)) wait.action();
      wait.wasQuiet = isQuiet;
      isSoon ||= isQuiet;
    }
    if (this.waits.size > 0) this.lookAfter(isSoon ? 1 : Math.min(2 * this.pauseMs, MAX_PAUSE_MS));
  };
}
