// htimer/actors: a key's state, calls and timeouts on one of several threads.

export { Actor, timersOf } from './features/actors/actor.js';
export type {
  ActorOptions,
  ActorRef,
  Actors,
  CallOptions,
  CloseOptions,
  EndReason,
  Interrupted,
  Key,
  PendingTimer,
  SavedTimer,
  Stopped,
  StoredTimer,
  TestActors,
  ThreadTimingStats,
  TimerInfo,
  TimerSpec,
} from './features/actors/shared/types.js';
export { startActors } from './features/actors/start.js';
export { testActors } from './features/actors/test-actors.js';
