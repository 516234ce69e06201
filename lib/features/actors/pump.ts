// Drives the managers of `testActors` whenever one has work. It uses promise jobs, so it neither needs the event loop's
// timers nor keeps a process alive.

import { internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { emptyScope } from '../../util/runtime/scope.js';
import { realNow } from '../../util/time/fakes.js';
import { nextTurn } from '../../util/time/host.js';
import { resolvesWithin } from '../../util/time/waiting.js';
import { endlessError } from '../promises/advance.js';
import type { Server } from './thread/server.js';

/** The event loop gets a turn after this many rounds in a row. */
const ROUNDS_PER_TURN = 1000;
/** Work that goes on for this many such turns is taken for a loop that will never let time pass. */
const MAX_BUSY_TURNS = 200;
/** A step of time waits at most this long, in real time, for what an actor awaits. From then on only time can end it. */
const PATIENCE_MS = 1000;
/** It waits for this many turns of the loop before it begins to sleep. */
const QUICK_LOOKS = 20;

export class Pump {
  private readonly patienceMs: number;
  private readonly servers = new Map<TimerManager, Server>();
  private running: Promise<void> | undefined = undefined;

  constructor(
    private readonly caller: TimerManager,
    hangMs: number,
  ) {
    this.patienceMs = Math.min(hangMs, PATIENCE_MS);
    internalsOf(caller).context.agenda.subscribe(this.wake, true);
  }

  /** The caller's is first. */
  managers(): TimerManager[] {
    return [this.caller, ...this.servers.keys()];
  }

  add(timers: TimerManager, server: Server): void {
    this.servers.set(timers, server);
    internalsOf(timers).context.agenda.subscribe(this.wake, true);
    this.wake();
  }

  /** Returns their worker ids. */
  dropServers(): number[] {
    const workers = [...this.servers.keys()].map(({ workerId }) => workerId);
    this.servers.clear();
    return workers;
  }

  /** Resolves once there is no work left, and no promise job that could make some. */
  async rest(): Promise<void> {
    for (let turns = 0; turns < MAX_BUSY_TURNS; turns++) {
      await nextTurn();
      if (this.running === undefined) return;
    }
    throw endlessError(this.caller.currentTime);
  }

  /** Returns a function that waits as `rest` does, and also for the turns that have begun since its first call. */
  newSettler(): () => Promise<void> {
    let passed: Set<object> | undefined;
    return async () => {
      await this.rest();
      passed ??= new Set(this.turns());
      const deadline = realNow() + this.patienceMs;
      for (let looks = 0; this.turns().some((turn) => !passed?.has(turn)); looks++) {
        if (realNow() > deadline) passed = new Set(this.turns());
        else if (looks > QUICK_LOOKS) await resolvesWithin(new Promise(() => {}), 1);
        await this.rest();
      }
    };
  }

  private turns(): object[] {
    return [...this.servers.values()].flatMap((server) => server.turns.awaiting.toArray());
  }

  readonly wake = (): void => {
    // No method may see the async context of a call, as it could not on another thread.
    this.running ??= emptyScope.run(this.run, undefined, undefined) as Promise<void>;
  };

  private readonly run = async (): Promise<void> => {
    try {
      await undefined;
      for (let rounds = 1; this.managers().reduce((work, timers) => work + timers.process(), 0) > 0; rounds++)
        await (rounds % ROUNDS_PER_TURN === 0 ? nextTurn() : undefined);
    } finally {
      this.running = undefined;
    }
  };
}
