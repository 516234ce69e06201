// What a home keeps about one flow of one queue. A flow has a record only while it has state, timers, or an
// event that outlasts its turn, so a handler that simply returns costs no look-up.

import type { TimerData } from '../../util/base/types.js';
import type { Linked, List } from '../../util/containers/list.js';
import { NamedTimers } from '../../util/containers/named-timers.js';
import type { QueueSpec } from '../shared/scheduler.js';
import type { Flow } from '../shared/types.js';
import type { Chained, Fifo } from './fifo.js';

/** An event's place in an ordered flow. It outlasts the event if that has left forwards which must wait. */
export class Place implements Linked<Place> {
  /** Each function passes on something that the event forwarded while earlier events were still under way. */
  held: (() => void)[] | undefined = undefined;
  isOver = false;
  previous: Place | undefined = undefined;
  next: Place | undefined = undefined;

  constructor(/** Later places have higher numbers. */ readonly number: number) {}
}

export interface FlowTimer<Event extends Chained<Event>> {
  readonly record: FlowRecord<Event>;
  readonly name: string;
  data: TimerData;
  /** The timer's slot in the manager while it is pending. After that, its expiry, until the expiry is delivered. */
  due: number | { readonly event: Event; readonly fellDueMs: number };
  /** The timer's kept entry, or NO_ENTRY in a group that keeps no timers. */
  entry: number;
}

export class FlowRecord<Event extends Chained<Event>> extends NamedTimers<FlowTimer<Event>> {
  state: unknown = undefined;
  /** In a pinned or atomic queue, the event whose turn it is, and the events that wait for theirs. */
  holder: Event | undefined = undefined;
  behind: Fifo<Event> | undefined = undefined;
  /** In an ordered queue, the places of the events that have begun, oldest first. */
  places: List<Place> | undefined = undefined;
  /** Whether the flow was that of a stream which is over, so that its state is not worth keeping. */
  isStreamOver = false;

  constructor(
    readonly spec: QueueSpec,
    readonly flow: Flow,
  ) {
    super();
  }

  isUnused(): boolean {
    return this.holder === undefined && !this.hasContents() && !this.places?.length;
  }

  hasContents(): boolean {
    return (this.state !== undefined && !this.isStreamOver) || this.hasTimers();
  }
}
