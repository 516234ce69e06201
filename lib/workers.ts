// htimer/workers: starts a group's threads, and starts them again when they die.

export { joinGroup } from './workers/join.js';
export type { StartOptions } from './workers/options.js';
export { startWorkers, type Workers } from './workers/workers.js';
