// What must compile of htimer/actors, and what must not. Unlike types.cts, it needs Node's types.
import {
  Actor,
  type ActorRef,
  type Actors,
  type EndReason,
  type SavedTimer,
  startActors,
  testActors,
  timersOf,
} from 'htimer/actors';

/** Tells `any` from other types, which `satisfies` does not. */
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

class Base extends Actor<{ limit: number }> {
  size(): number {
    this.setTimer('size', 5);
    return this.data.limit;
  }
}

export class Cart extends Base {
  items: string[] = [];
  #limit = this.data.limit;

  get isFull(): boolean {
    return this.items.length === this.#limit;
  }

  override async onStart() {}

  override onEnd(_reason: EndReason) {}

  add(item: string, count = 1) {
    this.setTimer('add', 5, item);
    return this.items.push(item.repeat(count));
  }

  async load(...ids: number[]) {
    return new Map(ids.map((id) => [id, this.secret()]));
  }

  abandon() {
    this.setTimer('abandon', 5);
  }

  withTimers(): void {
    this.setTimer('add', 5, 'apple', 2);
    this.setTimer('load', 5, 1, 2, 3);
    this.setTimer('size', 5);
    this.clearTimer('abandon');
    // @ts-expect-error
    this.setTimer('abadnon', 5);
    // @ts-expect-error
    this.setTimer('add', 5);
    // @ts-expect-error
    this.setTimer('add', 5, 1);
    // @ts-expect-error
    this.setTimer('abandon', 5, 'apple');
    // @ts-expect-error
    this.setTimer('abandon');
    // @ts-expect-error
    this.setTimer('items', 5);
    // @ts-expect-error
    this.setTimer('end', 5);
    // @ts-expect-error
    this.setTimer('onStart', 5);
    // @ts-expect-error
    this.setTimer(this.abandon, 5);
    // @ts-expect-error
    this.clearTimer('abadnon');
    // @ts-expect-error
    this.clearTimer('items');
    // @ts-expect-error
    this.data.limti;
    // @ts-expect-error
    this.key = 1;
  }

  private secret(): string {
    return String(this.key);
  }
}

export class Box<Value> extends Actor {
  value: Value | undefined;

  put(value: Value): void {
    this.value = value;
    this.setTimer('empty', 5);
  }

  empty(): Value | undefined {
    this.clearTimer('empty');
    return this.value;
  }
}

export class WithBadHook extends Actor {
  // @ts-expect-error
  override onEnd(_reason: number) {}
}

type Ref = ActorRef<Cart>;
true satisfies Same<keyof Ref, 'size' | 'add' | 'load' | 'abandon' | 'withTimers'>;
true satisfies Same<Ref['add'], (item: string, count?: number) => Promise<number>>;
true satisfies Same<Ref['load'], (...ids: number[]) => Promise<Map<number, string>>>;
true satisfies Same<Ref['abandon'], () => Promise<void>>;
true satisfies Same<ActorRef<Box<Date>>['empty'], () => Promise<Date | undefined>>;

export async function withClass(signal: AbortSignal): Promise<Actors<Cart>> {
  await using carts = await startActors<Cart>('cart.js', { threads: 2, data: { limit: 3 } });
  const cart = carts.get('ada', { signal, timeoutMs: 5 });
  true satisfies Same<typeof cart, Ref>;
  carts.on('message', (_data, key) => true satisfies Same<typeof key, string | number>);
  carts.on('error', (error) => error.message).on('restart', (cause) => cause.stack);
  carts.stats().pendingCalls satisfies number;
  // @ts-expect-error
  cart.add(1);
  // @ts-expect-error
  cart.size = async () => 1;
  // @ts-expect-error
  carts.get({ id: 1 });
  // @ts-expect-error
  carts.get(1, { timeout: 5 });
  // @ts-expect-error
  carts.on('mesage', () => {});
  // @ts-expect-error
  startActors<Cart>('cart.js', { data: { limit: 'three' } });
  // @ts-expect-error
  startActors<Cart>('cart.js', { thread: 2 });
  // @ts-expect-error
  startActors<Cart>('cart.js', { workerOptions: { workerData: 1 } });
  // @ts-expect-error
  startActors<typeof Cart>('cart.js');
  // @ts-expect-error
  startActors<{ add(): void }>('cart.js');
  return carts;
}

export async function withNoClass(): Promise<number> {
  const actors = await startActors('cart.js', { data: 'anything' });
  return actors.get(1).whatever('it', 'takes');
}

export class Room extends Actor<undefined, { text: string }> {
  leave(player: string): number {
    this.setTimer({ method: 'drop', id: player, retries: 2 }, 5, player);
    this.setTimer({ method: 'tick', periodMs: 5, missed: 'skip' }, 5);
    this.clearTimer({ method: 'drop', id: player });
    for (const timer of timersOf(this, { id: player })) this.clearTimer(timer);
    // @ts-expect-error
    this.setTimer({ method: 'drop' }, 5, 1);
    // @ts-expect-error
    this.setTimer({ method: 'drip' }, 5);
    // @ts-expect-error
    this.clearTimer({ method: 'drip' });
    // @ts-expect-error
    timersOf(this, { method: 'drip' });
    // @ts-expect-error
    this.emit('text');
    return timersOf(this, { method: 'drop' })[0].remainingMs;
  }

  drop(player: string): void {
    this.emit({ text: player });
  }

  tick(): void {}
}

export async function withTimers(
  rows: { key: string; method: string; id: string | null; dueAt: Date }[],
): Promise<SavedTimer[]> {
  const rooms = testActors(Room, { timers: rows, now: 0 });
  rooms.on('message', (message) => true satisfies Same<typeof message, { text: string }>);
  rooms
    .on('error', (_error, _key, timer) => timer?.args)
    .on('restart', (_cause, { interrupted }) => interrupted[0].method);
  await rooms.advance(await rooms.get(1).leave('ada'));
  const { timers } = await rooms.stop({ concurrency: 1 });
  const next = await startActors<Room>('room.js', { timers });
  next.close({ concurrency: 1 }) satisfies Promise<void>;
  return timers;
}

export class Wrapper extends Actor {
  override emit(message: { text: string }): void {
    super.emit({ text: message.text.trim() });
  }
}

export function withBaseTypes(wrappers: Actors<Wrapper>, rooms: Actors<Room>, room: Room): Actor[] {
  wrappers.on('message', (message) => true satisfies Same<typeof message, { text: string }>);
  [wrappers, rooms] satisfies Actors[];
  return [room, new Wrapper()];
}
