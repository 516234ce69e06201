// htimer/events: a scheduler that brings each flow's events, state and timeouts to one thread, in order.

export { EventPort } from './events/port.js';
export { createScheduler } from './events/shared/scheduler.js';
export { schedulerStats } from './events/shared/stats.js';
export type {
  EventHandlers,
  Flow,
  FlowEvent,
  HeldEvent,
  PinnedEvent,
  QueueOptions,
  QueueStats,
  Schedule,
  Scheduler,
  SchedulerOptions,
} from './events/shared/types.js';
