// Tells a map's listeners of the values that have left. They run only once a change is complete, so they may make others.

import type { Context } from '../../core/manager/internals.js';

export type Reason = 'expired' | 'deleted' | 'replaced' | 'evicted';
type OnExpire<Key, Value> = (value: Value, key: Key) => unknown;
type OnRemove<Key, Value> = (value: Value, key: Key, reason: Reason) => unknown;

/** A `Map` keeps -0 as 0. */
export const asInMap = <Key>(key: Key): Key => (key === 0 ? (0 as Key) : key);

export class Removals<Key, Value> {
  /** The calls of `onRemove` that the change under way owes. */
  private owed: Parameters<OnRemove<Key, Value>>[] | undefined = undefined;

  constructor(
    private readonly callbacks: Context['callbacks'],
    private readonly onExpire: OnExpire<Key, Value> | undefined,
    private readonly onRemove: OnRemove<Key, Value> | undefined,
  ) {}

  note(value: Value, key: Key, reason: Reason): void {
    if (this.onRemove === undefined) return;
    this.owed ??= [];
    this.owed.push([value, asInMap(key), reason]);
  }

  /** Ends a change. An error goes to the manager's `onError`, or else to the caller. */
  tell(): void {
    if (this.owed !== undefined) this.tellOwed(this.owed);
  }

  /** For a timer's callback, whose throw the manager reports. */
  tellExpired(value: Value, key: Key): void {
    const { onExpire, onRemove } = this;
    const errors: unknown[] = [];
    if (onExpire !== undefined) this.attempt(onExpire, [value, asInMap(key)], errors);
    if (onRemove !== undefined) this.attempt(onRemove, [value, asInMap(key), 'expired'], errors);
    if (errors.length > 0) throw asOne(errors);
  }

  /** The call of `onExpire` for an entry that goes between its deadline and its timer. */
  lateCall(value: Value, key: Key): (() => unknown) | undefined {
    return this.onExpire?.bind(undefined, value, asInMap(key));
  }

  private tellOwed(owed: Parameters<OnRemove<Key, Value>>[]): void {
    const errors: unknown[] = [];
    this.owed = undefined;
    for (const args of owed) this.attempt(this.onRemove as OnRemove<Key, Value>, args, errors);
    if (errors.length > 0) this.callbacks.report(asOne(errors));
  }

  private attempt<Args extends unknown[]>(
    listener: (...args: Args) => unknown,
    args: Args,
    errors: unknown[],
  ): void {
    try {
      this.callbacks.catchRejection(listener(...args));
    } catch (error) {
      errors.push(error);
    }
  }
}

const asOne = (errors: unknown[]): unknown =>
  errors.length === 1 ? errors[0] : new AggregateError(errors, "several calls of a map's listeners threw");
