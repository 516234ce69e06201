// htimer/events: a scheduler that brings each flow's events, state and timeouts to one thread, in order.

export { EventPort } from './events/port.js';
export { createScheduler } from './events/scheduler/scheduler.js';
export { schedulerStats } from './events/scheduler/stats.js';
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
} from './events/scheduler/types.js';
