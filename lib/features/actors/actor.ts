import { workerData } from 'node:worker_threads';
import { internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { wrongType } from '../../util/base/check.js';
import { realSetTimeout } from '../../util/time/fakes.js';
import { joinGroup } from '../workers/join.js';
import { Methods } from './thread/methods.js';
import { Server } from './thread/server.js';
import '../../util/base/types.js';
import { SERVE, SERVE_HERE, type ThreadSetup } from './shared/protocol.js';
import type {
  ArgumentsOf,
  EndReason,
  Key,
  MethodOf,
  PendingTimer,
  TimerSpec,
  Unstated,
} from './shared/types.js';
import { birth, type Instances } from './thread/instances.js';
import type { Resident } from './thread/resident.js';

/** After the close, a thread has this long to end by itself. */
const LINGER_MS = 100;

/**
 * Stands for the subclass. Unlike the type `this`, it has a known list of methods inside them too. Before version 7,
 * TypeScript infers private members as public ones, so there the subclass fits only `object`.
 */
type Self<Instance> = { [Name in keyof Instance]: Instance[Name] } | object;

/** The class sets this, since only it can read an actor's private fields. */
const inner = {} as { listTimers(actor: object, filter: object): PendingTimer[] };

/**
 * The state of one key. Extend it, and make the class the default export of the file that `startActors` gets.
 * Its calls, timers and hooks run one at a time and in order, also when they are async. `Message` is what it emits.
 */
export class Actor<Data = Unstated, Message = Unstated> {
  readonly #resident: Resident | undefined = birth.owner;
  readonly #siblings: Instances | undefined = birth.instances;

  static {
    inner.listTimers = (actor, filter) => {
      if (typeof actor !== 'object' || actor === null || !(#resident in actor))
        throw wrongType('actor', actor, 'an instance of Actor');
      return actor.#instances().listTimers(actor.#ownResident(), actor, filter);
    };
  }

  /** Each thread awaits this at a close, after its last `onEnd`, to flush what its actors share. */
  static onClose?(): unknown;

  constructor() {
    birth.owner = undefined;
    if (this.#resident !== undefined) this.#siblings?.adopt(this.#resident, this);
  }

  /** What the caller has passed to `get`. */
  get key(): Key {
    return this.#ownResident().key;
  }

  /** This thread's clone of the option `data`. All of its actors share it. */
  get data(): Data {
    return this.#instances().setup.data as Data;
  }

  /** Aborts when this instance is dropped. From then on `setTimer` and `emit` throw. */
  get signal(): AbortSignal {
    return this.#instances().signalOf(this.#ownResident(), this);
  }

  /** Comes before the first method, to load state. If it throws, that call rejects and the next one tries anew. */
  onStart?(): unknown;

  /** Comes before the instance is dropped, to save state. It does not come if the thread dies or the actor hangs. */
  onEnd?(reason: EndReason): unknown;

  /** Arms or moves the timer of a method, or of a method and an id. It outlives this instance and its thread, unless `end` is called. */
  setTimer<Instance, Name extends MethodOf<Instance>>(
    this: Self<Instance>,
    timer: Name | TimerSpec<Name>,
    delayMs: number,
    ...args: ArgumentsOf<Instance[Name]>
  ): void;
  setTimer(method: string | TimerSpec, delayMs: number, ...args: unknown[]): void {
    this.#instances().setTimer(this.#ownResident(), this, method, delayMs, args);
  }

  /** Ends the timer of a method, or of a method and an id, even if it is due and waits its turn. */
  clearTimer<Instance, Name extends MethodOf<Instance>>(
    this: Self<Instance>,
    timer: Name | TimerSpec<Name>,
  ): void;
  clearTimer(method: string | TimerSpec): void {
    this.#instances().clearTimer(this.#ownResident(), this, method);
  }

  /** Sends a value to the caller's `'message'` listeners. */
  emit(data: Message): void {
    this.#instances().emit(this.#ownResident(), this, data);
  }

  /** Drops this instance and its timers once the present method is over, so `setTimer` throws from now on. The key's next call makes a new one. */
  end(): void {
    this.#instances().end(this.#ownResident(), this);
  }

  #ownResident(): Resident {
    if (this.#resident !== undefined) return this.#resident;
    throw new TypeError(
      'this actor was made with new, so it has no key and no thread. Reach it by startActors and get',
    );
  }

  #instances(): Instances {
    this.#ownResident();
    return this.#siblings as Instances;
  }
}

/** The pending timers of an actor's key, the earliest first: all, or those with this method, this id or both. */
export function timersOf<Instance>(
  actor: Self<Instance>,
  filter?: { method?: NoInfer<MethodOf<Instance>>; id?: Key },
): PendingTimer<MethodOf<Instance>>[];
export function timersOf(actor: object, filter: object = {}): PendingTimer[] {
  return inner.listTimers(actor, filter);
}

/** Makes this thread serve the class. */
function serve(this: typeof Actor): void {
  // Before the thread joins, so that `startActors` rejects if a restored timer names no method.
  const methods = new Methods(this, Actor.prototype, workerData.htimer.data);
  const { timers, data: setup } = joinGroup<unknown, ThreadSetup>();
  const internals = internalsOf(timers);
  const { replies } = new Server(methods, timers, setup);
  // One key's forgotten `await` must not cost the others their thread. No key can be held back for these, so a flood does end it.
  process.on('unhandledRejection', (error) => {
    replies.checkRoom();
    replies.fault(undefined, error);
  });
  // The class's file may hold an interval or a pool of connections, which would keep the thread alive.
  internals.onClosed(() => realSetTimeout(() => process.exit(0), LINGER_MS).unref());
  internals.allowSpinning();
  timers.start();
}

function serveHere(this: typeof Actor, timers: TimerManager, setup: ThreadSetup, wake: () => void): Server {
  return new Server(new Methods(this, Actor.prototype, setup), timers, setup, wake);
}

Object.defineProperty(Actor, Symbol.for(SERVE), { value: serve });
Object.defineProperty(Actor, Symbol.for(SERVE_HERE), { value: serveHere });
