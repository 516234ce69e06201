// htimer/events: a scheduler that brings each flow's events, state and timeouts to one thread, in order.

export { EventPort } from './scheduler/port.js';
export { createScheduler } from './scheduler/shared/create.js';
export { schedulerStats } from './scheduler/shared/stats.js';
export type {
  EventHandlers,
  FailedEvent,
  Flow,
  FlowEvent,
  HeldEvent,
  PinnedEvent,
  QueueOptions,
  QueueStats,
  Schedule,
  Scheduler,
  SchedulerOptions,
  StoppedFlow,
} from './scheduler/shared/types.js';
