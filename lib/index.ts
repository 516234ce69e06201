export { TimerError, type TimerErrorCode } from './base/errors.js';
export type {
  AddNews,
  AddResult,
  CancelResult,
  Finished,
  Handler,
  MissedRuns,
  NumberArray,
  OnResult,
  RemoteOptions,
  ResetResult,
  Target,
  TimerData,
  TimerEnd,
  TimerId,
  TimerOptions,
  UnrunTimer,
} from './base/types.js';
export { createGroup, type TimerGroup } from './group/group.js';
export { closeGroup, markWorkerGone, watchWorker } from './group/lifecycle.js';
export type { GroupOptions } from './group/options.js';
export { groupStats, type WorkerStats } from './group/stats.js';
export { createWorkerLocal } from './group/worker-local.js';
export type { LoneOptions, MemberOptions } from './manager/options.js';
export { TimerManager } from './manager/timer-manager.js';
export { ExpiringMap, type ExpiringMapOptions } from './map/expiring-map.js';
export { msToNs, msToTicks, msToUs, nsToMs, ticksToMs, usToMs } from './time/ticks.js';
export { TimerWheel, type TimerWheelOptions } from './wheel/timer-wheel.js';
