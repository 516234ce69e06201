// Takes one sample, in a process of its own:
//   node --expose-gc sample.js WORKLOAD_FILE WORKLOAD CONTENDER_FILE CONTENDER [EFFORT]
// It loads only those two files, so that no other workload or contender takes up its heap.
import { loadFile } from './catalog.js';
import type { Contender } from './contender.js';
import type { Workload } from './workload.js';

const [workloadFile, id, contenderFile, name, effort = '1'] = process.argv.slice(2);
const workload = (await loadFile<Workload>(workloadFile)).find((workload) => workload.id === id);
const contenders = workload?.sides ?? (await loadFile<Contender>(contenderFile));
const contender = contenders.find((contender) => contender.name === name);
if (workload === undefined || contender === undefined) throw new Error(`there is no '${id}' for '${name}'`);

const sample = await workload.run(contender, Number(effort));
// Pending timers would keep the process alive.
process.stdout.write(`${JSON.stringify(sample)}\n`, () => process.exit(0));
