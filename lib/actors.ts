// htimer/actors: a key's state, calls and timeouts on one of several threads.

export { Actor } from './actors/actor.js';
export { startActors } from './actors/start.js';
export type { ActorOptions, ActorRef, Actors, CallOptions, EndReason } from './actors/types.js';
