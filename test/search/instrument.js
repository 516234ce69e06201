import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { root } from '../support/programs.js';

const ENTRY = `
  export * from './index.js';
  export * from './events.js';
  export { Totals } from './scheduler/shared/totals.js';
  export { Statuses } from './scheduler/shared/status.js';
  export { openScheduler } from './scheduler/shared/scheduler.js';
  export { internalsOfPort } from './scheduler/internals.js';
  export { Driver } from './core/driver/driver.js';
  export { openGroup } from './core/group/group.js';
  export { BRIEF_DOZE, DEEP_SLEEP, LONG_DOZE } from './core/group/doorbell.js';
  export { Membership } from './core/group/membership.js';
  export { Ring } from './core/ring/ring.js';
  export { PipeReader, PipeWriter } from './features/actors/shared/pipe.js';
  export { ringerOf } from './features/actors/shared/protocol.js';
  export { Board } from './features/actors/shared/board.js';
  export { setStep as setTakeoverStep } from './core/kept/takeover.js';
  export { setStep as setFlowTimersStep } from './scheduler/dispatch/flow-timers.js';
  export { internalsOf } from './core/manager/internals.js';`;

/** So that looks which clear the doorbell, and looks which do not, both come up in a short scenario. */
const FREQUENT_CLEARS = {
  file: 'core/member/bell-reader.ts',
  edits: [['LOOKS_PER_CLEAR = 32', 'LOOKS_PER_CLEAR = 2']],
};

/** A thread must do the same each time that it is run, so no slice ends by the clock. */
const UNTIMED = { file: 'core/local/slice.ts', edits: [['SLICE_MS = 1', 'SLICE_MS = Infinity']] };

/** Two buckets, two claims, a log of two entries and blocks of one record, so that a short scenario comes to their ends. */
const TINY_SCHEDULER = [
  { file: 'scheduler/shared/counters.ts', edits: [['MAX_UNSHOWN = 64', 'MAX_UNSHOWN = 0']] },
  { file: 'scheduler/shared/flow.ts', edits: [['MAX_FLOW_BYTES = 256', 'MAX_FLOW_BYTES = 0']] },
  {
    file: 'scheduler/shared/layout.ts',
    edits: [
      ['MIN_BUCKETS = 4096', 'MIN_BUCKETS = 2'],
      ['BUCKETS_PER_FULL_FLOW = 4', 'BUCKETS_PER_FULL_FLOW = 1'],
      ['CLAIMS = 256', 'CLAIMS = 2'],
      ['FREED_LOG_WORDS = 8192', 'FREED_LOG_WORDS = 2'],
      ['MIN_BLOCK_WORDS = 4096', 'MIN_BLOCK_WORDS = 0'],
    ],
  },
];

/** A real buffer keeps its length from one replay to the next. These are full after one step, so all replays get the same views. */
const TINY_KEPT_BUFFERS = {
  file: 'core/group/layout.ts',
  edits: [
    ['648 * 2 ** 20', '2 ** 16'],
    ['256 * 2 ** 20', '2 ** 16'],
  ],
};

/** Lets each scenario say how much one step of a takeover does. With no argument, `setStep` gives the real size. */
const SETTABLE_STEPS = ['core/kept/takeover.ts', 'scheduler/dispatch/flow-timers.ts'].map((file) => ({
  file,
  edits: [['const STEP =', 'let STEP; export const setStep = (size) => STEP = size ??']],
}));

const CHANGES = [FREQUENT_CLEARS, UNTIMED, ...TINY_SCHEDULER, TINY_KEPT_BUFFERS, ...SETTABLE_STEPS];

/** The text of a file in lib/ after some edits. Throws if one no longer applies. */
export function edited(path, edits) {
  let contents = readFileSync(path, 'utf8');
  for (const [old, planted] of edits) {
    if (!contents.includes(old)) throw new Error(`${path} no longer has: ${old}`);
    contents = contents.replace(old, planted);
  }
  return contents;
}

/** Loads lib/ with its seam replaced, and with a fault if one is given: `edits` are pairs of old and new text. */
export async function instrument(fault) {
  const seam = { path: new URL('./seam.js', import.meta.url).href, external: true };
  function setup(bundler) {
    bundler.onResolve({ filter: /\/shared\.js$/ }, ({ resolveDir, path }) =>
      join(resolveDir, path) === join(root, 'lib/util/runtime/shared.js') ? seam : undefined,
    );
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const edits = [...CHANGES, fault].flatMap((change) =>
        change && path === join(root, 'lib', change.file) ? change.edits : [],
      );
      return { contents: edited(path, edits), loader: 'ts' };
    });
  }
  const { outputFiles } = await build({
    stdin: { contents: ENTRY, resolveDir: join(root, 'lib') },
    bundle: true,
    platform: 'node',
    format: 'esm',
    write: false,
    logLevel: 'error',
    plugins: [{ name: 'instrument', setup }],
  });
  const source = `${outputFiles[0].text}\n//# sourceURL=instrumented-lib.js`;
  return import(`data:text/javascript;base64,${Buffer.from(source).toString('base64')}`);
}
