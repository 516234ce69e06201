import { readdirSync } from 'node:fs';
import type { Contender } from './contender.js';
import type { Workload } from './workload.js';

/** The default exports of a folder's modules, each one thing or a list. */
async function load<Item>(folder: string): Promise<Item[]> {
  const base = new URL(`./${folder}/`, import.meta.url);
  const files = readdirSync(base).filter((file) => file.endsWith('.js'));
  const modules = await Promise.all(files.sort().map((file) => import(new URL(file, base).href)));
  return modules.flatMap((module) => module.default ?? []);
}

export const contenders = await load<Contender>('contenders');
export const workloads = await load<Workload>('workloads');
