import { workerData } from 'node:worker_threads';
import { internalsOf } from '../../core/manager/internals.js';
import type { TimerManager } from '../../core/manager/timer-manager.js';
import { checkOptionNames, isWallTime, outOfRange, wrongType } from '../../util/base/check.js';
import { TimerError } from '../../util/base/errors.js';
import { realSetTimeout } from '../../util/time/fakes.js';
import { joinGroup } from '../workers/join.js';
import { checkId, encodeArgs, nameOf, partsOf, planOf } from './shared/kept-timer.js';
import { birth, droppedError, type Instances } from './thread/instances.js';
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
import type { Resident } from './thread/resident.js';

/** After the close, a thread has this long to end by itself. */
const LINGER_MS = 100;
const TO_SET = ['method', 'id', 'periodMs', 'missed', 'retries'];
/** What `setTimer` takes or `timersOf` gives will also do for `clearTimer`. */
const TO_CLEAR = [...TO_SET, 'remainingMs', 'args'];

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
      return actor.#listTimers(filter);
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
  setTimer(timer: string | TimerSpec, delayMs: number, ...args: unknown[]): void {
    const instances = this.#instances();
    const { member, time } = instances.manager.context;
    const { method, id } = specOf(instances.methods, timer, TO_SET);
    const plan = typeof timer === 'string' ? undefined : planOf(timer);
    if (isWallTime(delayMs))
      throw outOfRange('delayMs', delayMs, 'a delay and not a wall time, so subtract Date.now()');
    const timeMs = time.deadlineAfter(delayMs);
    const encoded = encodeArgs(method, args, instances.setup.maxDataBytes);
    const owner = this.#liveResident();
    if (instances.isEnding(owner))
      throw new TimerError(
        'ERR_HTIMER_CLOSED',
        'this actor has called end(), which clears its timers, so it can set none',
      );
    const fields = { key: owner.key, method, id, plan, args: encoded };
    const start = instances.starts.size === 0 ? undefined : instances.starts.get(owner);
    if (start === undefined) instances.timers.set(owner, fields, timeMs);
    else start.set(fields, timeMs, delayMs);
    // Afterwards, since a close may come between any two of the writes.
    member.checkOpen();
  }

  /** Ends the timer of a method, or of a method and an id, even if it is due and waits its turn. */
  clearTimer<Instance, Name extends MethodOf<Instance>>(
    this: Self<Instance>,
    timer: Name | TimerSpec<Name>,
  ): void;
  clearTimer(spec: string | TimerSpec): void {
    const owner = this.#ownResident();
    const { methods, starts, timers } = this.#instances();
    const { method, id } = specOf(methods, spec, TO_CLEAR);
    const timer = owner.timer(nameOf(method, id));
    // An instance that was dropped must leave the timers of its successor alone.
    if (owner.instance !== this) return;
    if (starts.has(owner)) starts.get(owner)?.clear(nameOf(method, id));
    else if (timer !== undefined) timers.clear(timer);
  }

  /** Sends a value to the caller's `'message'` listeners. */
  emit(data: Message): void {
    this.#instances().replies.emit(this.#liveResident().key, data);
  }

  /** Drops this instance and its timers once the present method is over, so `setTimer` throws from now on. The key's next call makes a new one. */
  end(): void {
    this.#instances().end(this.#ownResident(), this);
  }

  /** With both a method and an id, it looks at no other timer. */
  #listTimers(filter: Partial<TimerSpec>): PendingTimer[] {
    const owner = this.#liveResident();
    const { timers, starts, methods } = this.#instances();
    checkOptionNames(filter, ['method', 'id']);
    const [{ method, id }, drafts] = [filter, starts.get(owner)?.drafts];
    if (method !== undefined) methods.get(method);
    checkId(id);
    const isOne = method !== undefined && id !== undefined;
    const own = (isOne ? [owner.timer(nameOf(method, id)) ?? []].flat() : owner.allTimers())
      .filter((timer) => timers.isPending(timer) && !drafts?.has(timer.name))
      .map((timer) => timers.nextOf.get(timer) ?? timer);
    const drafted = isOne ? [drafts?.get(nameOf(method, id))] : [...(drafts?.values() ?? [])];
    const nowMs = timers.now();
    return [...own, ...drafted.flatMap((draft) => draft?.timer ?? [])]
      .filter(({ name }) => isOne || name === nameOf(method ?? partsOf(name).method, id ?? partsOf(name).id))
      .sort((a, b) => timers.dueMs(a) - timers.dueMs(b))
      .map((timer) => {
        const { method, id, args } = timers.infoOf(timer);
        const remainingMs = Math.max(timers.dueMs(timer) - nowMs, 0);
        return { method, id, remainingMs, periodMs: timer.plan?.periodMs, args };
      });
  }

  #liveResident(): Resident {
    const owner = this.#ownResident();
    if (owner.instance !== this) throw droppedError();
    return owner;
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

/** Checks what names a timer. */
function specOf(methods: Methods, timer: string | TimerSpec, fields: readonly string[]): TimerSpec {
  const isName = typeof timer !== 'object' || timer === null;
  if (!isName) checkOptionNames(timer, fields);
  const { method, id } = isName ? { method: timer, id: undefined } : timer;
  methods.get(method);
  checkId(id);
  return { method, id };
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
