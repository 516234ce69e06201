import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus, type } from 'node:os';

/** `node` is the binary that takes the samples. */
export function describeHost(node: string): string {
  const version = execFileSync(node, ['--version'], { encoding: 'utf8' }).trim();
  return `Node ${version}, ${type()}, ${cpus()[0]?.model}, ${availableParallelism()} cores`;
}
