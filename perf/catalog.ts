// Finds the workloads and the contenders: each is a default export of a file in its folder.
import { readdirSync } from 'node:fs';
import type { Contender } from './contender.js';
import type { Workload } from './workload.js';

/** `file` is the module that exports it, from the root of the suite. */
export type Listed<Item> = Item & { file: string };

export interface Catalog {
  workloads: Listed<Workload>[];
  contenders: Listed<Contender>[];
}

/** A module's default export, which is one thing or a list. */
export async function loadFile<Item>(file: string): Promise<Listed<Item>[]> {
  const module: { default?: Item | Item[] } = await import(new URL(file, import.meta.url).href);
  return ([module.default ?? []].flat() as Item[]).map((item) => ({ ...item, file }));
}

async function loadFolder<Item>(folder: string): Promise<Listed<Item>[]> {
  const files = readdirSync(new URL(folder, import.meta.url), { recursive: true, encoding: 'utf8' });
  const modules = files.filter((file) => file.endsWith('.js')).sort();
  return (await Promise.all(modules.map((file) => loadFile<Item>(`${folder}/${file}`)))).flat();
}

export async function loadCatalog(): Promise<Catalog> {
  return {
    workloads: await loadFolder<Workload>('workloads'),
    contenders: await loadFolder<Contender>('contenders'),
  };
}
