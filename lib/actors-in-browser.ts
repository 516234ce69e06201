// What a bundler for browsers gets as htimer/actors.

export { Actor, startActors } from './runtime/no-actors.js';
