import { Actor } from 'htimer/actors';

export default class Tally extends Actor<{ start: number }> {
  total = this.data.start;

  // A plain object and a Map travel in different formats.
  add(counts: { apples: number } | Map<string, number>): void {
    for (const count of counts instanceof Map ? counts.values() : Object.values(counts)) this.total += count;
  }

  finish(): void {
    this.setTimer('report', 1, 2);
  }

  report(factor: number): void {
    this.emit(factor * this.total);
  }
}
