// Takes one sample, in a process of its own:  node --expose-gc sample.js WORKLOAD CONTENDER [EFFORT]
import { contenders, workloads } from './catalog.js';

const [id, name, effort = '1'] = process.argv.slice(2);
const workload = workloads.find((workload) => workload.id === id);
const contender = contenders.find((contender) => contender.name === name);
if (workload === undefined || contender === undefined) throw new Error(`there is no '${id}' for '${name}'`);

const sample = await workload.run(contender, Number(effort));
// Pending timers would keep the process alive.
process.stdout.write(`${JSON.stringify(sample)}\n`, () => process.exit(0));
