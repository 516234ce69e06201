export { TimerError, type TimerErrorCode } from './errors.js';
export { createGroup, type GroupOptions, type TimerGroup } from './group/group.js';
export type { LoneOptions, MemberOptions } from './manager/settings.js';
export { msToNs, msToTicks, msToUs, nsToMs, ticksToMs, usToMs } from './ticks.js';
export { TimerManager } from './timer-manager.js';
export type * from './types.js';
export { TimerWheel, type TimerWheelOptions } from './wheel/timer-wheel.js';
