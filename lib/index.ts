export { createGroup } from './core/group/create.js';
export type { TimerGroup } from './core/group/group.js';
export { closeGroup, markWorkerGone, watchWorker } from './core/group/lifecycle.js';
export type { GroupOptions } from './core/group/options.js';
export { groupStats, type WorkerStats } from './core/group/stats.js';
export { createWorkerLocal } from './core/group/worker-local.js';
export type { TimingStats } from './core/local/timings.js';
export type { LoneOptions, MemberOptions } from './core/manager/options.js';
export { TimerManager } from './core/manager/timer-manager.js';
export { timingStats } from './core/manager/timing-stats.js';
export { TimerWheel, type TimerWheelOptions } from './core/wheel/timer-wheel.js';
export { ExpiringMap, type ExpiringMapOptions } from './features/map/expiring-map.js';
export { TimerError, type TimerErrorCode } from './util/base/errors.js';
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
} from './util/base/types.js';
export { type Histogram, percentile } from './util/containers/histogram.js';
export { msToNs, msToTicks, msToUs, nsToMs, ticksToMs, usToMs } from './util/time/ticks.js';
