// The two references that each slot holds, side by side. They lie in pages that are made on first
// use, so that growth copies nothing and the slots of an unused ring cost nothing.

const PAGE_BITS = 10;
const PAGE_MASK = 1023;
const JOB = 0;
const ARG = 1;
const SLOT_CELLS = 2;

const cellOf = (slot: number): number => (slot & PAGE_MASK) * SLOT_CELLS;

export class Cells<Job> {
  private readonly pages: (unknown[] | undefined)[] = [];

  job(slot: number): Job {
    return this.page(slot)[cellOf(slot) + JOB] as Job;
  }

  arg(slot: number): unknown {
    return this.page(slot)[cellOf(slot) + ARG];
  }

  set(slot: number, job: Job | undefined, arg: unknown): void {
    const page = this.page(slot);
    page[cellOf(slot) + JOB] = job;
    page[cellOf(slot) + ARG] = arg;
  }

  clear(): void {
    this.pages.length = 0;
  }

  private page(slot: number): unknown[] {
    return this.pages[slot >> PAGE_BITS] ?? this.addPage(slot >> PAGE_BITS);
  }

  private addPage(number: number): unknown[] {
    const page = new Array<unknown>((PAGE_MASK + 1) * SLOT_CELLS).fill(undefined);
    while (this.pages.length < number) this.pages.push(undefined);
    this.pages[number] = page;
    return page;
  }
}
