import { contenders, workloads } from './catalog.js';
import { workloadTable } from './report.js';
import { measure } from './runner.js';

for (const workload of workloads) {
  process.stderr.write(workload.id);
  const figures = measure(workload, contenders.filter(workload.accepts), { rounds: 3, effort: 1 });
  console.log(`\n${workloadTable(figures)}\n`);
}
