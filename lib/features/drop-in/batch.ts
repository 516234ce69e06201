// Timeouts that are due in the same tick, in the order in which they were made.

/** The slot of what is not in the wheel. */
export const NO_SLOT = 0;
/** Holes count too. */
export const MAX_MEMBERS = 512;

/** What the timetable needs of a timeout. */
export interface Scheduled {
  /** Its batch, or the slot of a timer that it has to itself. It is NO_SLOT unless it is pending. */
  place: Batch | number;
  /** Where it is in its batch. */
  index: number;
  /** Called once it has left its place. */
  run(): void;
}

export class Batch {
  /** That of its timer in the wheel, until it is due. */
  slot = NO_SLOT;
  /** Whether new timeouts join it. */
  isOpen = false;
  size = 0;
  /** How many places have been used, by members and holes. */
  end = 0;
  /** One that leaves makes a hole, so the others are not touched. */
  private members: (Scheduled | undefined)[];
  /** Those before this index have been taken. */
  private taken = 0;

  /** It grows beyond `capacity` if it must. */
  constructor(
    readonly tick: number,
    capacity: number,
  ) {
    this.members = new Array(capacity);
  }

  add(member: Scheduled): void {
    const index = this.end++;
    member.place = this;
    member.index = index;
    this.members[index] = member;
    this.size++;
  }

  remove(member: Scheduled): void {
    this.members[member.index] = undefined;
    member.place = NO_SLOT;
    this.size--;
  }

  /** Removes the first member, which must exist. */
  take(): Scheduled {
    while (this.members[this.taken] === undefined) this.taken++;
    const member = this.members[this.taken] as Scheduled;
    this.remove(member);
    return member;
  }

  /** Gives back the room of the holes. None may have been taken. */
  compact(): void {
    const kept = new Array<Scheduled>(this.size);
    for (let from = 0, index = 0; index < this.size; from++) {
      const member = this.members[from];
      if (member === undefined) continue;
      member.index = index;
      kept[index++] = member;
    }
    this.members = kept;
    this.end = this.size;
  }

  /** Leaves the batch out, so that a timeout can be serialized. */
  toJSON(): undefined {}
}
