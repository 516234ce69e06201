// One stage with an empty handler on another thread, with 1,024 flows and at most 4,096 events open.
import { spawnSync } from 'node:child_process';
import { Worker } from 'node:worker_threads';
import type { Contender } from '../contender.js';
import { FLOWS, MAX_OPEN, openPipeline } from '../pipeline.js';

const BURST = 64;
const ACKNOWLEDGER = new URL('../threads/acknowledger.js', import.meta.url);

const singly = (schedule: string): Contender => ({
  name: `EventPort, ${schedule}`,
  async stage() {
    const { port, drain, close } = await openPipeline([schedule], 'manage()');
    function send(count: number): void {
      for (let sent = 0; sent < count; ) if (port.enqueue('0', sent % FLOWS, 0)) sent++;
    }
    return {
      async push(count) {
        send(count);
        drain();
      },
      close,
    };
  },
});

const inBursts: Contender = {
  name: `EventPort, atomic, bursts of ${BURST}`,
  async stage() {
    const { port, drain, close } = await openPipeline(['atomic'], 'manage()');
    const flows = Int32Array.from({ length: FLOWS + BURST }, (_, i) => i % FLOWS);
    const runs = Array.from({ length: FLOWS }, (_, first) => flows.subarray(first, first + BURST));
    const data = new Int32Array(BURST);
    function send(count: number): void {
      for (let sent = 0; sent < count; )
        sent += port.enqueueBurst(
          '0',
          runs[sent % FLOWS],
          count - sent < BURST ? data.subarray(0, count - sent) : data,
        );
    }
    return {
      async push(count) {
        send(count);
        drain();
      },
      close,
    };
  },
};

const messages = (batchSize: number): Contender => ({
  name: `a postMessage stage${batchSize === 1 ? '' : `, batches of ${batchSize}`}`,
  async stage() {
    const worker = new Worker(ACKNOWLEDGER, { workerData: 'acknowledge' });
    let sent = 0;
    let answered = 0;
    function sendUpTo(end: number): void {
      while (sent < end && sent + batchSize <= answered + MAX_OPEN) {
        const pairs: number[] = [];
        for (; pairs.length < 2 * batchSize && sent < end; sent++) pairs.push(sent % FLOWS, 0);
        worker.postMessage(pairs);
      }
    }
    const push = (count: number): Promise<void> =>
      new Promise((resolve) => {
        const end = sent + count;
        worker.removeAllListeners('message').on('message', (answers: number) => {
          answered += answers;
          if (answered === end) resolve();
          else sendUpTo(end);
        });
        sendUpTo(end);
      });
    return { push, close: async () => answered };
  },
});

const piscina: Contender = {
  name: 'Piscina',
  async stage() {
    const { Piscina } = await import('piscina');
    // With many tasks to a thread, it does not wait for each answer before it sends the next task.
    const pool = new Piscina({
      filename: ACKNOWLEDGER.href,
      minThreads: 1,
      maxThreads: 1,
      concurrentTasksPerWorker: MAX_OPEN,
      recordTiming: false,
    });
    let answered = 0;
    async function push(count: number): Promise<void> {
      let sent = 0;
      async function keepOneOpen(): Promise<void> {
        for (; sent < count; answered++) await pool.run([sent++ % FLOWS, 0]);
      }
      await Promise.all(Array.from({ length: MAX_OPEN }, keepOneOpen));
    }
    return { push, close: async () => answered };
  },
};

const DSW =
  `-s INT 6 dpdk-test-eventdev --no-huge -m 512 --no-pci --no-telemetry --no-shconf --lcores 0@0,1@0,2@1 --vdev event_dsw0 --
  --test=perf_queue --plcores=1 --wlcores=2 --stlist=a --nb_pkts=0 --nb_flows=${FLOWS}`.split(/\s+/);

const dsw: Contender = {
  name: 'DPDK event_dsw',
  native: {
    workloads: ['events/one-stage'],
    build() {
      if (spawnSync('dpdk-test-eventdev', ['--help']).error === undefined) return;
      throw new Error(
        "--native needs DPDK's event tools. On Debian: apt-get install dpdk-dev librte-event-dsw23",
      );
    },
    run() {
      const { stdout, stderr } = spawnSync('timeout', DSW, { encoding: 'utf8' });
      // It prints its rate every second, and gets the best of them.
      const rates = [...stdout.matchAll(/([\d.]+) mpps avg/g)].map(([, rate]) => Number(rate));
      if (!(Math.max(...rates) > 0)) throw new Error(`dpdk-test-eventdev gave no rate:\n${stdout}${stderr}`);
      return { 'for each event': 1000 / Math.max(...rates) };
    },
  },
};

export default [singly('pinned'), singly('atomic'), inBursts, messages(1), messages(BURST), piscina, dsw];
