// What a bundler for browsers gets as htimer/actors. The real one would fail on its imports without saying why.

function refuse(): never {
  throw new Error(
    'htimer/actors needs node:worker_threads, so it runs on Node, Bun and Deno, and not in a browser. Use htimer/events there',
  );
}

export class Actor {
  constructor() {
    refuse();
  }
}

export const startActors = async (): Promise<never> => refuse();
export const testActors = refuse;
export const timersOf = refuse;
