// Mistakes that the search must find. Each is a change to the text of one file in lib/.

export const FAULTS = {
  'publish-before-write': {
    scenario: 'sleeping-target',
    file: 'remote/outbox.ts',
    edits: [['words[word(index, at.COMMAND)] = command', 'this.ring.storePublished(this.published + 1); $&']],
  },
  'ring-before-publish': {
    scenario: 'sleeping-target',
    file: 'remote/outbox.ts',
    edits: [
      ['this.bell.ring(this.bellBit);', ''],
      ['this.ring.storePublished(this.published);', 'this.bell.ring(this.bellBit); $&'],
    ],
  },
  'no-second-look': {
    scenario: 'sleeping-target',
    file: 'group/doorbell.ts',
    edits: [
      [
        'atomics.compareExchange(this.control, this.word, 0, ASLEEP)',
        'atomics.store(this.control, this.word, ASLEEP)',
      ],
    ],
  },
  'wait-not-renewed': {
    scenario: 'started-target',
    file: 'driver/driver.ts',
    edits: [['this.isListening = false;\n    try', 'try']],
  },
  'position-does-not-wrap': {
    scenario: 'wrapping-positions',
    file: 'remote/outbox.ts',
    edits: [['(this.published + 1) | 0', 'this.published + 1']],
  },
  'served-before-result': {
    scenario: 'flood',
    file: 'remote/inbox.ts',
    edits: [['this.answer(ring.indexOf(this.served));', 'ring.storeServed(this.served + 1); $&']],
  },
  'cancel-misses-its-add': {
    scenario: 'overtaking-cancel',
    file: 'remote/requests.ts',
    edits: [['this.withAddInRing(id, applyAdd)', '{}']],
  },
  'timers-overtake-requests': {
    scenario: 'limited-target',
    file: 'remote/requests.ts',
    edits: [['this.line.peek().sinceTick', 'Infinity']],
  },
  'notice-dropped': {
    scenario: 'flood',
    file: 'remote/outbox.ts',
    edits: [['else this.waiting.push({ command, id, onDone });', '']],
  },
  'successor-serves-old-requests': {
    scenario: 'target-dies',
    file: 'remote/inbox.ts',
    edits: [['this.ring.words[word(index, at.TARGET_LINEAGE)] === this.self.lineage', 'true']],
  },
  'epoch-before-id': {
    scenario: 'sender-dies',
    file: 'remote/outbox.ts',
    edits: [
      [
        'ring.values[value(index, at.POSTED_ID)] = makeId',
        'ring.words[word(index, at.TARGET_LINEAGE)] = targetLineage; $&',
      ],
    ],
  },
  'death-untold': {
    scenario: 'target-stays-dead',
    file: 'group/membership.ts',
    edits: [['bell.ring(bitOf(about));', '']],
  },
  'closed-flag-last': {
    scenario: 'group-closes',
    file: 'group/membership.ts',
    edits: [
      ['atomics.store(group.control, CLOSED, 1);', ''],
      ['tellEveryone(group, 0);', '$& atomics.store(group.control, CLOSED, 1);'],
    ],
  },
  'close-cleared-unseen': {
    scenario: 'group-closes',
    file: 'manager/engine.ts',
    edits: [['!this.member.isOpen() || tick <=', 'tick <=']],
  },
  'early-release': {
    scenario: 'events-ordered',
    file: 'events/local/stage.ts',
    edits: [['event.place?.previous !== undefined', 'false']],
  },
  'room-unannounced': {
    scenario: 'events-wait-for-room',
    file: 'events/shared/posts.ts',
    edits: [['atomics.load(control, at.WAITERS) === 0', 'true']],
  },
  'room-asked-for-too-late': {
    scenario: 'events-wait-for-room',
    file: 'events/local/station.ts',
    edits: [
      ['this.post.askForRoom();\n    let hasMoved', 'let hasMoved'],
      ['this.lines.moveUp() || hasMoved;', '$& this.post.askForRoom();'],
    ],
  },
  'flow-room-never-back': {
    scenario: 'events-consumer-dies',
    file: 'events/shared/ledger.ts',
    edits: [['books[bucket + at.LOAD] !== books[bucket + at.NET]', 'false']],
  },
  'half-a-move-stays': {
    scenario: 'events-producer-dies',
    file: 'events/shared/ledger.ts',
    edits: [['books[at.UNDO_WORD] !== 0', 'false']],
  },
  'loan-runs-twice': {
    scenario: 'events-borrower-dies',
    file: 'events/local/lender.ts',
    edits: [['distance(loan, taken) >= 0', 'false']],
  },
  'no-fence': {
    scenario: 'events-home-dies',
    file: 'events/local/station.ts',
    edits: [['if (isSuccessor) this.desk.fence.raise();', '']],
  },
  'plain-position': {
    scenario: 'flood',
    file: 'remote/ring.ts',
    edits: [
      ['atomics.load(this.control, this.positions + at.SERVED)', 'this.control[this.positions + at.SERVED]'],
    ],
  },
};
