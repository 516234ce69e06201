// The two-thread job that every runtime must pass. `lib` holds the exports of the entry points that need nothing of Node's.

const DELAY_MS = 200;
const HEAD_START_MS = 1000;
const COUNT = 5000;

function check(holds, fault) {
  if (!holds) throw new Error(fault);
}

/** With origins that are not lined up, a delay is off by the head start. `blurMs` is the test clock's step. */
function checkDelay(ms, blurMs, what) {
  check(
    ms >= DELAY_MS - blurMs && ms < DELAY_MS + HEAD_START_MS / 2,
    `${what} took ${ms} ms, not ${DELAY_MS}`,
  );
}

export async function lead(lib, startWorker, stepWallClock) {
  const group = lib.createGroup({ workers: 2, ringSize: 64, handlers: ['stamp', 'count'] });
  let stamp;
  const stamped = new Promise((resolve) => {
    stamp = (sentAt) => resolve(Date.now() - Number(sentAt));
  });
  const timers = new lib.TimerManager({ group, workerId: 0, handlers: { stamp } }).start();
  await new Promise((resolve) => lib.setTimeout(resolve, HEAD_START_MS));

  const wallMs = Date.now();
  await stepWallClock();
  check(Date.now() - wallMs > 1e6, 'the wall clock did not step');
  const queues = {
    decode: { schedule: 'ordered' },
    session: { schedule: 'pinned', workers: [1] },
    done: { schedule: 'atomic', workers: [0] },
  };
  const scheduler = lib.createScheduler(group, { queues, maxEvents: 256 });
  const finished = startWorker({ group, scheduler });
  const fromWorker = await Promise.race([stamped, finished]);
  checkDelay(fromWorker, 2, 'a delay from the late worker');
  const start = performance.now();
  await new Promise((resolve) => {
    timers.asyncAdd(1, DELAY_MS, null, 0, (result) => result !== 'added' && resolve(), { notify: true });
  });
  checkDelay(performance.now() - start, 0.2, 'a delay on the late worker');

  const adds = Array.from({ length: COUNT }, () => lib.asyncAdd(timers, 1, 1e6, 'count', Uint8Array.of(3)));
  const changes = (await Promise.all(adds)).map((id, i) =>
    i % 2 ? lib.asyncCancel(timers, id) : lib.asyncReset(timers, id, 1),
  );
  check(
    (await Promise.all(changes)).every((result, i) => result === (i % 2 ? 'canceled' : 'reset')),
    'a result is wrong',
  );
  while (lib.groupStats(group)[1].pending > 0) await lib.sleep(timers, 5);
  await checkEvents(lib, timers, scheduler);
  await checkDropIn(lib);
  await checkSlices(lib);
  lib.closeGroup(group);
  check((await finished) === (3 * COUNT) / 2, 'the wrong timers ran');
  return `passed; a delay of ${DELAY_MS} ms from a worker that started after a step of the wall clock took ${fromWorker} ms`;
}

const decode = (event) => event.forward('session', event.flow, event.data[0]);

async function checkEvents(lib, timers, scheduler) {
  const counts = [];
  const port = new lib.EventPort(timers, scheduler, {
    handlers: { decode, done: ({ data }) => counts.push(data) },
  });
  for (let i = 0; i < 200; i++)
    for (const flow of ['a', 'b', 3]) await port.send('decode', flow, Uint8Array.of(i));
  await port.idle();
  while (counts.length < 3) await lib.sleep(timers, 5);
  check(counts.join() === '200,200,200', `the sessions ended with ${counts}`);
}

/** Counts a flow's events for as long as they come in order. */
function session(event) {
  if (event.timer !== undefined) return event.forward('done', event.flow, event.state);
  if (event.data === (event.state ?? 0)) event.state = event.data + 1;
  if (event.data === 199) event.setTimer('idle', 20);
}

async function checkDropIn(lib) {
  const order = [];
  for (const n of [1, 2]) lib.setTimeout(() => order.push(n) && queueMicrotask(() => order.push('job')), 1);
  await new Promise((resolve) => lib.setTimeout(resolve, 5));
  check(order.join() === '1,job,2,job', `htimer/timers ran ${order}`);
}

/** A page makes each of a chain of timeouts wait for 4 ms, which slices must not. */
async function checkSlices(lib) {
  const timers = new lib.TimerManager().start();
  const gaps = [];
  let lastMs = performance.now();
  function spin() {
    gaps.push(performance.now() - lastMs);
    for (const end = performance.now() + 1.5; performance.now() < end; ) lastMs = performance.now();
  }
  for (let i = 0; i < 50; i++) timers.add(0, spin);
  await lib.sleep(timers, 1);
  check(gaps.sort((a, b) => a - b)[25] < 3, `slices were ${gaps[25]} ms apart`);
}

export function follow(lib, { group, scheduler }) {
  let sum = 0;
  const count = ([byte]) => {
    sum += byte;
  };
  const timers = new lib.TimerManager({ group, handlers: { count } });
  new lib.EventPort(timers, scheduler, { handlers: { decode, session } });
  timers.asyncAdd(0, DELAY_MS, 'stamp', String(Date.now()));
  while (timers.wait()) timers.manage();
  return sum;
}

export async function alone(lib) {
  await lib.sleep(new lib.TimerManager().start(), 5);
  try {
    lib.createGroup({ workers: 2 });
  } catch (error) {
    if (error.message.includes('Cross-Origin-Embedder-Policy')) return 'passed; a lone manager works';
  }
  throw new Error('createGroup does not name the headers');
}
