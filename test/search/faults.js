// Mistakes that the search must find. Each is a change to the text of one file in lib/.

export const FAULTS = {
  'publish-before-write': {
    scenario: 'sleeping-target',
    file: 'core/remote/outbox.ts',
    edits: [['words[word(index, at.COMMAND)] = ', 'this.ring.publish(1); this.published++; $&']],
  },
  'ring-before-publish': {
    scenario: 'sleeping-target',
    file: 'core/remote/outbox.ts',
    edits: [
      [
        'this.ring.publish(records)) this.announce();',
        '(this.announce(), true)) this.ring.publish(records);',
      ],
    ],
  },
  'no-second-look': {
    scenario: 'sleeping-target',
    file: 'core/group/doorbell.ts',
    edits: [
      [
        'atomics.compareExchange(this.control, this.word, 0, sleep)',
        'atomics.store(this.control, this.word, sleep)',
      ],
    ],
  },
  'wait-not-renewed': {
    scenario: 'started-target',
    file: 'core/driver/driver.ts',
    edits: [['this.isListening = false;\n    this.spinner', 'this.spinner']],
  },
  'position-does-not-wrap': {
    scenario: 'wrapping-positions',
    file: 'core/remote/outbox.ts',
    edits: [['(this.written + 1) | 0', 'this.written + 1']],
  },
  'sleeps-while-watching': {
    scenario: 'watched-ring',
    file: 'core/member/bell-reader.ts',
    edits: [
      [
        '!== 0) this.tellListeners(this.doorbell.takeCallers(), false)',
        '!== 0) this.tellListeners(this.doorbell.takeCallers(), true)',
      ],
    ],
  },
  'read-before-unwatch': {
    scenario: 'watched-ring',
    file: 'core/group/published.ts',
    edits: [[': this.unwatch()', ': (this.unwatch(), word & ~WATCHED)']],
  },
  'doubled-position-does-not-wrap': {
    scenario: 'watched-ring',
    file: 'core/ring/ring.ts',
    edits: [['(near + ((doubled - (near << 1)) >> 1)) | 0', 'doubled >> 1']],
  },
  'ring-stays-watched-for-the-dead': {
    scenario: 'watched-ring-target-dies',
    file: 'core/ring/ring.ts',
    edits: [['this.published.loadWord()', 'this.published.load()']],
  },
  'served-before-result': {
    scenario: 'flood',
    file: 'core/remote/inbox.ts',
    edits: [['this.unannouncedBits |= this.answer(', 'this.ring.storeServed(end); $&']],
  },
  'cancel-misses-its-add': {
    scenario: 'overtaking-cancel',
    file: 'core/remote/requests.ts',
    edits: [['this.withAddInRing(id, applyAdd)', '{}']],
  },
  'timers-overtake-requests': {
    scenario: 'limited-target',
    file: 'core/remote/requests.ts',
    edits: [['this.arrivals.peek().sinceTick', 'Infinity']],
  },
  'waiting-unannounced': {
    scenario: 'waiting-cancels',
    file: 'core/remote/outbox.ts',
    edits: [
      ['this.waiting.requests > 0);\n    this.bell.ring(this.bellBit);', 'this.waiting.requests > 0);'],
    ],
  },
  'flag-down-before-publish': {
    scenario: 'waiting-cancels',
    file: 'core/remote/outbox.ts',
    edits: [['this.publish();\n      waiting.remove(unsent);', 'waiting.remove(unsent); this.publish();']],
  },
  'flag-read-after-position': {
    scenario: 'waiting-cancels',
    file: 'core/remote/requests.ts',
    edits: [['isSenderWaiting, member.bell.seenTick', 'inbox.isSenderWaiting(), member.bell.seenTick']],
  },
  'hold-ends-before-its-requests': {
    scenario: 'waiting-cancels',
    file: 'core/remote/holds.ts',
    edits: [['Math.min(hold.left, inbox.waiting())', '0']],
  },
  'hold-ends-with-its-first-round': {
    scenario: 'waiting-cancels-in-rounds',
    file: 'core/remote/holds.ts',
    edits: [['hold.left -= count;', 'hold.left = 0;']],
  },
  'hold-never-ends': {
    scenario: 'waiting-cancels',
    file: 'core/remote/holds.ts',
    edits: [['hold.left -= count;', '']],
  },
  'successor-holds-nothing': {
    scenario: 'kept-waiting-cancels',
    file: 'core/remote/requests.ts',
    edits: [['afterPoll(inbox, isSenderWaiting, NOW)', 'afterPoll(inbox, false, NOW)']],
  },
  'abandoning-untold': {
    scenario: 'kept-abandoned',
    file: 'core/group/membership.ts',
    edits: [['tellEveryone(this.group, this.worker);\n    return true;', 'return true;']],
  },
  'abandoned-lineage-inherited': {
    scenario: 'kept-abandoned-or-inherited',
    file: 'core/group/membership.ts',
    edits: [['this.swapState(state, epoch)', 'atomics.store(control, word + at.STATE, epoch)']],
  },
  'successor-abandoned': {
    scenario: 'kept-abandoned-or-inherited',
    file: 'core/group/membership.ts',
    edits: [
      [
        '!this.swapState(state, ABANDONED + state)',
        '!atomics.store(this.control, this.word + at.STATE, ABANDONED + state)',
      ],
    ],
  },
  'doze-ends-unlooked': {
    scenario: 'dozing-ends',
    file: 'core/group/doorbell.ts',
    edits: [
      [
        'atomics.compareExchange(this.control, this.word, word, sleep) === word',
        'atomics.store(this.control, this.word, sleep) !== 0',
      ],
    ],
  },
  'doze-judged-before-the-bit': {
    scenario: 'dozing-ends',
    file: 'core/group/doorbell.ts',
    edits: [
      [
        'atomics.or(this.control, this.word, bit) : seen',
        'atomics.or(this.control, this.word, bit) | (seen & DOZING) : seen',
      ],
    ],
  },
  'quiet-bit-taken-for-a-wake-up': {
    scenario: 'dozing-interrupted',
    file: 'core/group/doorbell.ts',
    edits: [['(bit | DOZING | this.sharedBitFlag)', '(bit | this.sharedBitFlag)']],
  },
  'timer-late-for-a-doze': {
    scenario: 'dozing-interrupted',
    file: 'core/group/doorbell.ts',
    edits: [[' && timeMs > this.dozeEndMs[0]', '']],
  },
  'timer-late-for-a-later-doze': {
    scenario: 'dozing-anew',
    file: 'core/group/doorbell.ts',
    edits: [
      ['const word = atomics.load', 'this.endMs = this.dozeEndMs[0]; $&'],
      ['timeMs > this.dozeEndMs[0]', 'timeMs > this.endMs'],
    ],
  },
  'listener-waits-for-a-long-doze': {
    scenario: 'dozing-too-long',
    file: 'core/group/doorbell.ts',
    edits: [['BRIEF_PATIENCE = IS_LONG', 'BRIEF_PATIENCE = 0']],
  },
  'own-cancel-ends-nothing': {
    scenario: 'kept-cancel',
    file: 'core/remote/outbox.ts',
    edits: [['code === message.WAS_CANCELED', 'false']],
  },
  'notice-dropped': {
    scenario: 'flood',
    file: 'core/remote/outbox.ts',
    edits: [
      ['else this.waiting.push(new Unsent(command | IS_URGENT, id, 0, 0, undefined)).onLeft = onDone;', ''],
    ],
  },
  'successor-serves-old-requests': {
    scenario: 'target-dies',
    file: 'core/remote/inbox.ts',
    edits: [['words[word(index, at.TARGET_LINEAGE)] === this.self.lineage &&', '']],
  },
  'epoch-before-id': {
    scenario: 'sender-dies',
    file: 'core/remote/outbox.ts',
    edits: [
      [
        'ring.values[value(index, at.POSTED_ID)] = makeId',
        'ring.words[word(index, at.TARGET_LINEAGE)] = targetLineage; $&',
      ],
    ],
  },
  'death-untold': {
    scenario: 'target-stays-dead',
    file: 'core/group/membership.ts',
    edits: [['bell.ring(bitOf(about));', '']],
  },
  'closed-flag-last': {
    scenario: 'group-closes',
    file: 'core/group/membership.ts',
    edits: [
      ['atomics.store(group.control, at.CLOSED, 1);', ''],
      ['tellEveryone(group, 0);', '$& atomics.store(group.control, at.CLOSED, 1);'],
    ],
  },
  'close-cleared-unseen': {
    scenario: 'group-closes',
    file: 'core/driver/engine.ts',
    edits: [['!this.member.isOpen() || tick <=', 'tick <=']],
  },
  'early-release': {
    scenario: 'events-ordered',
    file: 'scheduler/dispatch/router.ts',
    edits: [['from.place?.previous === undefined', 'true']],
  },
  'closed-home-recalls': {
    scenario: 'events-home-closes',
    file: 'scheduler/balance/balancer.ts',
    edits: [['this.isLending ? this.peers : NO_PEERS', 'this.peers']],
  },
  'room-unannounced': {
    scenario: 'events-wait-for-room',
    file: 'scheduler/shared/status.ts',
    edits: [['atomics.load(control, at.WAITERS) === 0', 'true']],
  },
  'room-asked-for-too-late': {
    scenario: 'events-wait-for-room',
    file: 'scheduler/endpoint.ts',
    edits: [
      ['this.context.status.askForRoom();', ''],
      ['this.room.moveUp() || hasMoved;', '$& this.context.status.askForRoom();'],
    ],
  },
  'flow-room-never-back': {
    scenario: 'events-consumer-dies',
    file: 'scheduler/shared/counters.ts',
    edits: [['words[word + at.OPEN] !== words[word + at.NET]', 'false']],
  },
  'half-a-move-stays': {
    scenario: 'events-producer-dies',
    file: 'scheduler/shared/counters.ts',
    edits: [['words[at.UNDO_CHANNEL] !== 0', 'false']],
  },
  'loan-runs-twice': {
    scenario: 'events-borrower-dies',
    file: 'scheduler/balance/loans.ts',
    edits: [
      [
        '[] : this.remove(lent)',
        '[] : (this.home.queues[lent.event.spec.number].ready.unshift(this.remove(lent)), [])',
      ],
    ],
  },
  'no-fence': {
    scenario: 'events-home-dies',
    file: 'scheduler/balance/fence.ts',
    edits: [['if (this.isUp()) for', 'if (false) for']],
  },
  'last-record-unpublished': {
    scenario: 'events-producer-stays-dead',
    file: 'scheduler/channels/inbound.ts',
    edits: [['this.reader(peer, lane).publishForGone()', '{}']],
  },
  'spoilt-position-trusted': {
    scenario: 'events-producer-runs-on',
    file: 'scheduler/channels/reader.ts',
    edits: [['(this.goneEpoch === NONE ? undefined : this.writtenByGone()) ?? ', '']],
  },
  'inherited-records-added-twice': {
    scenario: 'events-producer-dies',
    file: 'scheduler/channels/outbound.ts',
    edits: [['writer.publishInherited()', 'writer.publish()']],
  },
  'channel-stays-watched': {
    scenario: 'events-watched',
    file: 'scheduler/channels/reader.ts',
    edits: [['this.published.look(willLookAgain)', 'this.published.look(true)']],
  },
  'channel-read-before-unwatch': {
    scenario: 'events-watched',
    file: 'core/group/published.ts',
    edits: [[': this.unwatch()', ': (this.unwatch(), word & ~WATCHED)']],
  },
  'unread-channel-stays-watched': {
    scenario: 'events-watched-unread',
    file: 'scheduler/channels/inbound.ts',
    edits: [['=== 1 && willLookAgain', '=== 1']],
  },
  'channel-stays-watched-for-the-dead': {
    scenario: 'events-watched-consumer-dies',
    file: 'core/group/published.ts',
    edits: [
      [
        'const word = atomics.load(this.control, this.word);',
        '$& if (!this.isWatched) return word & ~WATCHED;',
      ],
    ],
  },
  'closed-producer-taken-for-stopped': {
    scenario: 'events-group-closes',
    file: 'scheduler/channels/reader.ts',
    edits: [[' || isClosed(scheduler.group)', '']],
  },
  'worker-room-never-back': {
    scenario: 'events-producer-stays-dead',
    file: 'scheduler/shared/counters.ts',
    edits: [['word === channel + at.EVENTS', 'false']],
  },
  'one-worker-takes-all': {
    scenario: 'events-absent-worker',
    file: 'scheduler/admission/admission.ts',
    edits: [['this.totals.inFlightAt(worker)', '0']],
  },
  'full-worker-holds-up-others': {
    scenario: 'events-absent-worker',
    file: 'scheduler/admission/line.ts',
    edits: [['homeOf(spec.workers, hash)', '0']],
  },
  'overwritten-log-trusted': {
    scenario: 'events-parked-flow',
    file: 'scheduler/admission/freed-room.ts',
    edits: [['at.FREED_LOG_WORDS - MAX_UNSHOWN - 1', 'Infinity']],
  },
  'freed-room-unread': {
    scenario: 'events-parked-flow',
    file: 'scheduler/admission/freed-room.ts',
    edits: [['i < entries', 'false']],
  },
  'parked-without-second-look': {
    scenario: 'events-parked-flow',
    file: 'scheduler/admission/line.ts',
    edits: [['this.admission.hasRoomIn(bucket)', 'false']],
  },
  'brief-successor-unseen': {
    scenario: 'events-brief-successor',
    file: 'scheduler/shared/status.ts',
    edits: [['epoch : -epoch', 'epoch : GONE']],
  },
  'recall-in-two-steps': {
    scenario: 'events-recall',
    file: 'scheduler/shared/claims.ts',
    edits: [
      [
        'this.swap(index, ticket, FREE)',
        'this.state(index) === ticket && (this.swap(index, ticket, FREE) || true)',
      ],
    ],
  },
  'begin-in-two-steps': {
    scenario: 'events-recall',
    file: 'scheduler/shared/claims.ts',
    edits: [
      [
        'this.swap(index, ticket, -signature)',
        'this.state(index) === ticket && (this.swap(index, ticket, -signature) || true)',
      ],
    ],
  },
  'unlinked-keeps-loan': {
    scenario: 'events-borrower-unlinks',
    file: 'scheduler/balance/borrower.ts',
    edits: [['else loanOf(event).giveBack();', '']],
  },
  'link-unannounced': {
    scenario: 'events-both-unlink',
    file: 'scheduler/balance/borrower.ts',
    edits: [['link > this.shownLinks[number]', 'false']],
  },
  'help-not-asked-for': {
    scenario: 'events-both-unlink',
    file: 'scheduler/balance/balancer.ts',
    edits: [['this.context.status.askForRoom()', '{}']],
  },
  'dead-borrower-keeps-loan': {
    scenario: 'events-unlink-borrower-dies',
    file: 'scheduler/balance/loans.ts',
    edits: [['[] : this.remove(lent)', '[] : []']],
  },
  'closed-port-keeps-loan': {
    scenario: 'events-borrower-closes',
    file: 'scheduler/balance/loans.ts',
    edits: [['this.recallAll();\n    if (epoch', 'if (epoch']],
  },
  'old-loan-not-recalled': {
    scenario: 'events-unlink-home-dies',
    file: 'scheduler/balance/loans.ts',
    edits: [['state > 0 ? claims.recall(index, state) : state === FREE', 'state >= 0']],
  },
  'slot-keeps-its-ticket': {
    scenario: 'calls-withdraw',
    file: 'features/actors/shared/board.ts',
    edits: [['(this.lastTicket % MAX_TICKET) + 1', '1']],
  },
  'call-withdrawn-in-two-steps': {
    scenario: 'calls-withdraw',
    file: 'features/actors/shared/board.ts',
    edits: [['this.claims.recall(slot, ticket)', 'this.claims.state(slot) === ticket && ($& || true)']],
  },
  'call-begun-in-two-steps': {
    scenario: 'calls-withdraw',
    file: 'features/actors/shared/board.ts',
    edits: [
      ['this.claims.begin(slot, ticket, ticket)', 'this.claims.state(slot) === ticket && ($& || true)'],
    ],
  },
  'resent-under-same-ticket': {
    scenario: 'calls-taker-dies',
    file: 'features/actors/shared/board.ts',
    edits: [['(this.lastTicket % MAX_TICKET) + 1', '1']],
  },
  'begun-call-resent': {
    scenario: 'calls-taker-dies',
    file: 'features/actors/shared/board.ts',
    edits: [['this.claims.recall(slot, ticket)', '$& || this.claims.state(slot) === -ticket']],
  },
  'resend-races-with-successor': {
    scenario: 'calls-taker-dies',
    file: 'features/actors/shared/board.ts',
    edits: [['this.claims.recall(slot, ticket)', 'this.claims.state(slot) === ticket && ($& || true)']],
  },
  'pipe-rewinds-unread': {
    scenario: 'pipes-rewind',
    file: 'features/actors/shared/pipe.ts',
    edits: [['isFar && this.consumed === position', 'isFar']],
  },
  'pipe-waits-without-a-second-look': {
    scenario: 'pipes-rewind',
    file: 'features/actors/shared/pipe.ts',
    edits: [['WANTS_ROOM, 1);\n    this.flush();', 'WANTS_ROOM, 1);']],
  },
  'pipe-asks-before-it-frees': {
    scenario: 'pipes-fill',
    file: 'features/actors/shared/pipe.ts',
    edits: [
      ['if (atomics.load(this.control, WANTS_ROOM) === 1)', 'if (isWanted)'],
      [
        'atomics.store(this.control, CONSUMED',
        'const isWanted = atomics.load(this.control, WANTS_ROOM) === 1; $&',
      ],
    ],
  },
  'pipe-continues-a-withdrawn-message': {
    scenario: 'pipes-stream',
    file: 'features/actors/shared/pipe.ts',
    edits: [
      ['if (whole === length) {', 'if (whole === length && this.memory === ring) {'],
      ['if (whole !== LATER_CHUNK)', 'if (this.memory === ring)'],
    ],
  },
  'pipe-publishes-before-the-bytes': {
    scenario: 'pipes-writer-dies',
    file: 'features/actors/shared/pipe.ts',
    edits: [
      [
        'copyMemory(message.memory',
        'atomics.store(this.control, PUBLISHED, this.position + padded(length)); $&',
      ],
    ],
  },
  'plain-position': {
    scenario: 'flood',
    file: 'core/ring/ring.ts',
    edits: [
      ['atomics.load(this.control, this.positions + at.SERVED)', 'this.control[this.positions + at.SERVED]'],
    ],
  },
  'head-before-fields': {
    scenario: 'kept-add',
    file: 'core/table/table.ts',
    edits: [['words[word + at.COMMAND] = command;', 'words[word + at.HEAD] = headOf(id, at.PENDING); $&']],
  },
  'result-before-head': {
    scenario: 'kept-add',
    file: 'core/remote/inbox.ts',
    edits: [['const slot = slotOf(id);', '$& words[word(index, at.RESULT)] = message.ADDED;']],
  },
  'half-an-add-unsettled': {
    scenario: 'kept-add',
    file: 'core/kept/takeover.ts',
    edits: [['words[result] = message.ADDED;', '{}']],
  },
  'spent-id-stays-posted': {
    scenario: 'kept-add',
    file: 'core/kept/kept-requests.ts',
    edits: [['takeover.answeredRecords.size > 0', 'false']],
  },
  'reset-unkept': {
    scenario: 'kept-reset',
    file: 'core/kept/journal.ts',
    edits: [['this.table.setTime(slot, timeMs);', '']],
  },
  'half-a-cancel-unsettled': {
    scenario: 'kept-cancel',
    file: 'core/kept/takeover.ts',
    edits: [['this.settleCancel(ring, index);', '{}']],
  },
  'cancel-before-result': {
    scenario: 'kept-cancel',
    file: 'core/remote/inbox.ts',
    edits: [
      ['words[word(index, at.RESULT)] = message.WAS_CANCELED;', ''],
      [
        'this.sender);\n      } else',
        'this.sender); words[word(index, at.RESULT)] = message.WAS_CANCELED; } else',
      ],
    ],
  },
  'run-unnoted': {
    scenario: 'kept-run',
    file: 'core/kept/journal.ts',
    edits: [['this.table.setState(slot, at.RUNNING);', '']],
  },
  'notice-not-owed': {
    scenario: 'kept-run',
    file: 'core/kept/journal.ts',
    edits: [['state | at.OWES_NOTICE', 'state']],
  },
  'cut-run-untold': {
    scenario: 'kept-run',
    file: 'core/kept/takeover.ts',
    edits: [['(head & at.STATE_MASK) === at.RUNNING ||', '']],
  },
  'period-unkept': {
    scenario: 'kept-periodic',
    file: 'core/local/local-timers.ts',
    edits: [['journal?.noteMoved(slot, period', 'void (slot, period']],
  },
  'rearm-before-deadline': {
    scenario: 'kept-rearm',
    file: 'core/local/local-timers.ts',
    edits: [
      [
        '    this.restartPlan(job, slot, timeMs);',
        'if (wasRunning) planOf(job)?.journal?.noteRearmed(slot); $&',
      ],
    ],
  },
  'waiting-notice-unkept': {
    scenario: 'kept-full-ring',
    file: 'core/kept/journal.ts',
    edits: [['outbox.hasRoom()', 'true']],
  },
  'entry-cleared-before-notice': {
    scenario: 'kept-full-ring',
    file: 'core/remote/outbox.ts',
    edits: [
      [
        'const id = this.write(command, subject as TimerId',
        'unsent.onLeft?.(0); unsent.onLeft = undefined; $&',
      ],
    ],
  },
  'closed-table-inherited': {
    scenario: 'kept-target-closes',
    file: 'core/group/membership.ts',
    edits: [['atomics.store(this.control, this.word + at.LINEAGE, ENDED);', '{}']],
  },
  'refused-id-stays-posted': {
    scenario: 'kept-successor-closes',
    file: 'core/remote/inbox.ts',
    edits: [['=== message.ADD && this.isForThisLineage(index)', '=== -1']],
  },
  'takeover-consumes-table': {
    scenario: 'kept-two-deaths',
    file: 'core/kept/takeover.ts',
    edits: [
      [
        'const page = timers.slots.occupy(slot, generation);',
        'table.setState(slot, at.HAS_EXPIRED); $& table.setState(slot, at.PENDING);',
      ],
    ],
  },
  'settled-cancel-owes-nothing': {
    scenario: 'kept-foreign-cancel',
    file: 'core/kept/takeover.ts',
    edits: [['at.WAS_CANCELED | at.OWES_NOTICE', 'at.WAS_CANCELED']],
  },
  'inherited-cells-unmarked': {
    scenario: 'kept-two-deaths-cancel',
    file: 'core/kept/takeover.ts',
    edits: [['table.cells.retain(table.word(slot, at.FIRST_CELL));', '']],
  },
  'inherited-notice-unkept': {
    scenario: 'kept-two-deaths-notice',
    file: 'core/kept/journal.ts',
    edits: [
      ['const entry = inherited ?? entries.put(0, notice);', '$& if (inherited) entries.remove(inherited);'],
    ],
  },
  'old-entry-cleared-first': {
    scenario: 'kept-flow-timers',
    file: 'scheduler/dispatch/flow-timers.ts',
    edits: [
      ['this.entries?.remove(timer.entry);\n      timer.entry', 'timer.entry'],
      ['const entry = this.keep(timer.record', 'this.entries?.remove(timer.entry); $&'],
    ],
  },
  'cleared-flow-timer-stays': {
    scenario: 'kept-flow-timers',
    file: 'scheduler/dispatch/flow-timers.ts',
    edits: [['this.entries?.remove(timer.entry);\n    if (typeof', 'if (typeof']],
  },
  'slots-end-follows-takeover': {
    scenario: 'kept-steps',
    file: 'core/kept/takeover.ts',
    edits: [['this.nextSlot = end;', '$& table.header[at.SLOTS_END] = end;']],
  },
  'later-slots-forgotten': {
    scenario: 'kept-steps',
    file: 'core/kept/takeover.ts',
    edits: [['if (this.nextSlot < end) return;', '']],
  },
  'id-unknown-during-takeover': {
    scenario: 'kept-steps',
    file: 'core/local/local-timers.ts',
    edits: [['this.finishTakeover();\n    if (id !==', 'if (id !==']],
  },
  'last-cell-follows-takeover': {
    scenario: 'kept-steps-flow-timers',
    file: 'core/kept/takeover.ts',
    edits: [
      ['const key = cells.keyOf(this.nextCell);', '$& this.table.header[at.LAST_CELL] = this.nextCell;'],
    ],
  },
  'later-cells-forgotten': {
    scenario: 'kept-steps-flow-timers',
    file: 'core/kept/takeover.ts',
    edits: [['this.nextCell <= cells.lastInherited || ', '']],
  },
  'later-flow-timers-forgotten': {
    scenario: 'kept-steps-flow-timers',
    file: 'scheduler/dispatch/flow-timers.ts',
    edits: [['return entries.inherited.length > 0;', 'return false;']],
  },
  'flow-timer-kept-anew': {
    scenario: 'kept-steps-flow-timers',
    file: 'scheduler/dispatch/flow-timers.ts',
    edits: [
      [
        'timer.record.addTimer(timer);',
        '$& this.entries.remove(timer.entry); timer.entry = this.keep(timer.record, timer.name, timer.data, timeMs);',
      ],
    ],
  },
  'handler-before-flow-timers': {
    scenario: 'kept-steps-flow-timers',
    file: 'scheduler/endpoint.ts',
    edits: [['if (this.isTakingOver) return Math.min(limit, 1);', '']],
  },
};
