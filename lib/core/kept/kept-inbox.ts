// An inbox whose requests take effect once, wherever its thread dies. takeover.ts finishes a request that is half done.

import { NUMBER } from '../../util/base/data.js';
import type { TimerId } from '../../util/base/types.js';
import * as at from '../group/layout.js';
import type { Context } from '../local/context.js';
import { slotOf } from '../local/ids.js';
import { Inbox, type InboxOwner } from '../remote/inbox.js';
import * as message from '../remote/messages.js';
import { value, word } from '../remote/ring.js';
import type { KeptJournal } from './journal.js';
import { SENDER_SHIFT } from './layout.js';

export class KeptInbox extends Inbox {
  constructor(
    context: Context,
    sender: number,
    owner: InboxOwner,
    private readonly journal: KeptJournal,
  ) {
    super(context, sender, owner);
  }

  /** Reserves an id for the next add in the record at `index`. The last add there must have its result. */
  postNextId(index: number): void {
    const record = (this.sender * this.ring.size + index) | 0;
    const id = this.owner.timers.slots.reserve(record);
    this.journal.table.reserved[record] = id;
    this.ring.values[value(index, at.POSTED_ID)] = id;
  }

  /** The loops of a plain inbox do not write in the order that a death needs. */
  protected override serveStreak(): void {}

  /**
   * Writes the timer, then the result, and only then posts the next id, so that the add survives a death.
   * @inline LocalTimers.arm, Timeline.tickOf
   */
  protected override add(index: number, command: number): number {
    const { timers } = this.owner;
    const { words, values } = this.ring;
    const id = values[value(index, at.POSTED_ID)] as TimerId;
    const subject = values[value(index, at.SUBJECT)];
    const timer = {
      command: command | (this.sender << SENDER_SHIFT),
      senderLineage: words[word(index, at.SENDER_LINEAGE)],
      timeMs: values[value(index, at.TIME_MS)],
      periodMs: values[value(index, at.PERIOD_MS)],
      data: message.dataKindOf(command) === NUMBER ? subject : this.payloadOf(index, command, subject),
    };
    let result = message.NO_HANDLER;
    if (this.journal.serves(command))
      result = !timers.isFull() && this.journal.table.add(id, timer) ? message.ADDED : message.FULL;
    words[word(index, at.RESULT)] = result;
    this.postNextId(index);

    const page = timers.slots.pageOfReserved(slotOf(id));
    if (result !== message.ADDED) timers.slots.refuse(slotOf(id), page);
    else timers.arm(slotOf(id), page, this.time.tickOf(timer.timeMs), this.journal.planOf(timer), timer.data);
    return result;
  }

  /** The lineage goes on if this manager dies before it has closed, so a refused add spends its id. */
  protected override refuse(index: number): void {
    super.refuse(index);
    const operation = message.operationOf(this.ring.words[word(index, at.COMMAND)]);
    if (operation === message.ADD && this.isForThisLineage(index)) this.postNextId(index);
  }

  /** A cancel writes its result first, since afterwards nobody could tell which request had won. A reset can be repeated. */
  protected override change(index: number, command: number): number {
    const id = this.ring.values[value(index, at.SUBJECT)] as TimerId;
    if (command === message.CANCEL && this.owner.timers.isPendingByNow(id)) {
      this.ring.words[word(index, at.RESULT)] = message.codeOf('canceled');
    }
    return super.change(index, command);
  }
}
