// The types that the manager's methods take and give.

export type ClockKind = 'monotonic' | 'manual';

declare const timerId: unique symbol;

/**
 * A positive safe integer that names a timer on every worker. 0 is never an id, and counts as `'stale'`.
 *
 * An id takes up to 53 bits. Keep ids in a `Float64Array` or in plain variables: a `Uint32Array`, an
 * `Int32Array` or a bitwise operator cuts one short, and it then names no timer, or another.
 */
export type TimerId = (number & { readonly [timerId]: true }) | 0;

/** Why a timer is not pending. `'stale'`: it finished too long ago to say how, or it never ran on this manager. */
export type Finished = 'expired' | 'already-canceled' | 'stale';

/** The answer to a remote add. All but `'added'` are refusals. */
export type AddResult = 'added' | 'full' | 'no-handler' | 'worker-gone';

/** The answer to a remote reset. */
export type ResetResult = 'reset' | Finished | 'worker-gone';

/** The answer to a remote cancel. */
export type CancelResult = 'canceled' | Finished | 'worker-gone';

/** Runs on the worker that sent the request, inside one of its manage calls. */
export type OnResult<Result> = (result: Result, id: TimerId) => void;

/** The last result of a `notify` timer, after `'added'`. */
export type TimerEnd = 'expired' | 'canceled' | 'worker-gone';

/** What the `onResult` of a remote add hears. */
export type AddNews<Notify extends boolean> = AddResult | (Notify extends true ? TimerEnd : never);

/** A worker id, or `'any'` for the attached workers that serve the handler, in turn. */
export type Target = number | 'any';

/** What a remote add can carry. Strings and bytes are copied, up to the group's `maxDataBytes`. */
export type TimerData = number | string | Uint8Array;

/** A typed array of numbers, such as a `Float64Array` or a `Uint32Array`. */
export type NumberArray = ArrayBufferView & ArrayLike<number>;

// `Types` is an object type that gives each handler's name the type of its data. It is opt-in: `unknown`
// or `any` stands for a program that has stated none.

/** The names of the handlers. */
export type NamesIn<Types> = unknown extends Types ? string : keyof Types & string;

/** What a sender may pass to a handler. */
export type DataOf<Types, Name> = unknown extends Types ? TimerData : Types[Name & keyof Types] & TimerData;

/** The function that serves a name. */
export type HandlerOf<Types, Name> = unknown extends Types
  ? Handler
  : (data: Types[Name & keyof Types], id: TimerId) => void;

/** Runs a remote timer on the worker that holds it. `data` may be declared as the kind that senders use. */
export type Handler = { run(data: TimerData, id: TimerId): void }['run'];

/** After a stall: make up each missed run, run once and keep the phase, or run once and count from then. */
export type MissedRuns = 'burst' | 'skip' | 'delay';

export interface TimerOptions {
  /** Repeats the timer until it is canceled. Its deadlines are first + k × period, without drift. */
  periodMs?: number;
  /** Default `'burst'`. */
  missed?: MissedRuns;
  /** With `false`, this timer alone does not keep a started manager's thread alive. */
  ref?: boolean;
}

export interface RemoteOptions<Notify extends boolean = boolean> extends TimerOptions {
  /** After `'added'`, `onResult` also hears how the timer ended. The handler may then be null. */
  notify?: Notify;
}

/** A kept timer of a worker whose thread has ended. */
export interface WorkerTimer extends UnrunTimer {
  workerId: number;
  handler: string | null;
  arg: TimerData;
}

/** A timer that is pending, or was when its manager closed. */
export interface UnrunTimer {
  id: TimerId;
  deadline: number;
  arg: unknown;
  /** The name of its handler, if it came from a remote add. */
  handler?: string | null;
  /** These two are there if it repeats. */
  periodMs?: number;
  missed?: MissedRuns;
}

declare global {
  /** Empty, so that these types also compile with neither the DOM's nor Node's, which fill it in. */
  interface AbortSignal {}
}

export interface AbortOptions {
  signal?: AbortSignal;
}
