// Reads the table that a worker's last manager has left, for an id that gets no successor.

import type { TimerData, WorkerTimer } from '../../util/base/types.js';
import { int32View } from '../../util/runtime/shared.js';
import type { OpenGroup } from '../group/group.js';
import * as message from '../ring/messages.js';
import * as at from '../table/layout.js';
import { buffersOf, KeptTable } from '../table/table.js';

export class LeftTable {
  private readonly table: KeptTable | undefined;

  /** With `lineage`, another lineage's table counts as empty. With `isCopied`, no later lineage changes what is read. */
  constructor(
    private readonly group: OpenGroup,
    readonly workerId: number,
    lineage?: number,
    isCopied = false,
  ) {
    const buffers = buffersOf(group, workerId).map((buffer) => (isCopied ? buffer.slice(0) : buffer));
    const owner = buffers[0]?.byteLength > 0 ? int32View(buffers[0], 0, at.HEADER_BYTES / 4)[at.LINEAGE] : 0;
    this.table =
      owner !== 0 && owner === (lineage ?? owner) ? new KeptTable(group.layout, buffers) : undefined;
  }

  countTimers(): number {
    return [...(this.table?.pendingSlots() ?? [])].length;
  }

  /** The entries of other entry points, whose keys are odd, are flow timers. */
  countFlowTimers(): number {
    return [...this.firstCells((key) => (key & 1) === 1)].length;
  }

  listTimers(): WorkerTimer[] {
    const { table, workerId } = this;
    const { scale, handlers } = this.group;
    if (table === undefined) return [];
    return Array.from(table.pendingSlots(), (slot) => {
      const [command, periodMs] = [table.word(slot, at.COMMAND), table.value(slot, at.PERIOD_MS)];
      const deadline = scale.toMs(scale.ceil(Math.max(table.value(slot, at.TIME_MS), 0)));
      const handler = handlers[message.handlerOf(command & at.COMMAND_MASK)] ?? null;
      const timer = { workerId, id: table.idIn(slot, workerId), deadline, handler, arg: table.dataIn(slot) };
      return periodMs === message.ONE_SHOT
        ? timer
        : { ...timer, periodMs, missed: message.missedOf(command) };
    });
  }

  /** The entries of one set, in no particular order. */
  *entries(key: number): Generator<{ timeMs: number; note: number; values: TimerData[] }> {
    const cells = this.table?.cells as KeptTable['cells'];
    for (const cell of this.firstCells((other) => other === key))
      yield { timeMs: cells.timeOf(cell), note: cells.noteOf(cell), values: cells.read(cell) };
  }

  private *firstCells(isWanted: (key: number) => boolean): Generator<number> {
    const cells = this.table?.cells;
    for (let cell = 1; cells !== undefined && cell <= cells.lastInherited; cell++)
      if (isWanted(cells.keyOf(cell))) yield cell;
  }
}
