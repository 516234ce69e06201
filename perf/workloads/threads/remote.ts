// Acknowledged adds and cancels on another thread.
import type { Link } from '../../contender.js';
import { expectCount, median, NS_PER_MS } from '../../tools.js';
import type { Workload } from '../../workload.js';

const PENDING = 100_000;
const DELAY_MS = 600_000;
/** Unanswered requests at most: the size of a default ring. */
const WINDOW = 1024;

/** The first third of the turns warm up. A slow contender stops early, once it has had the fewest. */
const MOST_TURNS = 26;
const FEWEST_TURNS = 9;
const ENOUGH_MS = 2000;

class Client {
  answers = 0;
  /** Time spent in the calls that send. */
  sendingMs = 0;
  link!: Link;

  /** Sends a request for each of `count` keys, waits for every answer, and returns ns for each. */
  async exchange(send: typeof sendAdds, firstKey: number, count: number, window: number): Promise<number> {
    const start = performance.now();
    this.answers = 0;
    this.sendingMs = 0;
    for (let sent = 0; this.answers < count; ) {
      const upTo = Math.min(count, this.answers + window);
      if (sent < upTo && window === 1) {
        sent = send(this.link, firstKey + sent, firstKey + upTo) - firstKey;
      } else if (upTo - sent >= Math.min(window / 4, count - sent) && sent < upTo) {
        const before = performance.now();
        sent = send(this.link, firstKey + sent, firstKey + upTo) - firstKey;
        this.sendingMs += performance.now() - before;
      }
      const waiting = this.link.poll();
      if (waiting !== undefined) await waiting;
    }
    expectCount('answers', this.answers, count);
    return ((performance.now() - start) * NS_PER_MS) / count;
  }
}

function sendAdds(link: Link, from: number, to: number): number {
  let key = from;
  while (key < to && link.add(key, DELAY_MS)) key++;
  return key;
}

function sendCancels(link: Link, from: number, to: number): number {
  let key = from;
  while (key < to && link.cancel(key)) key++;
  return key;
}

export default {
  id: 'remote/100k',
  metrics: { add: 'ns', cancel: 'ns', 'cost to sender': 'ns', 'round trip': 'ns' },
  isQuick: true,
  accepts: (contender) => contender.link !== undefined,

  async run(contender, effort) {
    const client = new Client();
    const count = Math.ceil(50_000 * effort);
    const trips = Math.ceil(2000 * effort);
    client.link = (await contender.link?.(PENDING + count, () => void client.answers++)) as Link;
    await client.exchange(sendAdds, 0, PENDING * effort, WINDOW);

    const samples: number[][] = [];
    const end = performance.now() + ENOUGH_MS;
    const goesOn = (turn: number): boolean =>
      turn < FEWEST_TURNS * effort || (turn < MOST_TURNS * effort && performance.now() < end);
    while (goesOn(samples.length)) {
      const add = await client.exchange(sendAdds, PENDING, count, WINDOW);
      const sending = (client.sendingMs * NS_PER_MS) / count;
      const cancel = await client.exchange(sendCancels, PENDING, count, WINDOW);
      const trip = await client.exchange(sendAdds, PENDING, trips, 1);
      await client.exchange(sendCancels, PENDING, trips, WINDOW);
      samples.push([add, cancel, sending, trip]);
    }
    expectCount('pending on the other thread', await client.link.close(), PENDING * effort);
    const warm = samples.slice(Math.floor(samples.length / 3));
    const typical = (column: number): number => median(warm.map((sample) => sample[column]));
    return { add: typical(0), cancel: typical(1), 'cost to sender': typical(2), 'round trip': typical(3) };
  },
} satisfies Workload;
