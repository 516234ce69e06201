// Takes the place of lib/util/runtime/shared.ts: each access to shared memory becomes a call of `cpu.access`.

export const cpu = { access: undefined };

const BYTE_OF = Symbol('byteOf');

/** Where a second buffer lies among the simulated addresses. Any other starts at 0. */
export const bases = new WeakMap();

/** The buffers that have no atomic word. */
export const plainBuffers = new WeakSet();

function view(buffer, start, length, size, plainRead, toStored, plainWrite = 'write') {
  const byteOf = (index) => {
    if (!(index >= 0 && index < length)) throw new RangeError(`${String(index)} is outside the view`);
    return (bases.get(buffer) ?? 0) + start + index * size;
  };
  return new Proxy(
    {},
    {
      get(_, key) {
        if (key === BYTE_OF) return byteOf;
        return key === 'byteLength' ? length * size : cpu.access(plainRead, byteOf(Number(key)));
      },
      set(_, key, value) {
        cpu.access(plainWrite, byteOf(Number(key)), toStored(value));
        return true;
      },
    },
  );
}

/** In any other buffer, the view at byte 0 holds the words that are changed atomically. A plain read of one is a glance. */
export const int32View = (buffer, start, length) =>
  view(buffer, start, length, 4, start === 0 && !plainBuffers.has(buffer) ? 'glance' : 'read', (n) => n | 0);
export const float64View = (buffer, start, length) => view(buffer, start, length, 8, 'read', Number);
export const byteView = (buffer, start, length) => view(buffer, start, length, 1, 'read', Number);
/** These race on purpose, so they are kept from the race detector. A thread can die after each `mark`. */
export const gaugeView = (buffer, start, length) =>
  view(buffer, start, length, 4, 'peek', (n) => n | 0, 'mark');
export const tallyView = (buffer, start, length) => view(buffer, start, length, 8, 'peek', Number, 'mark');

const atomic = (kind) => (words, index, a, b) => cpu.access(kind, words[BYTE_OF](index), a | 0, b | 0);
const listen = atomic('listen');

/** Ends when a `notify` has reached this thread's last wait. Nothing times out. */
export const block = () => cpu.access('block', 0);

export const atomics = {
  load: atomic('load'),
  store: atomic('store'),
  add: atomic('add'),
  and: atomic('and'),
  or: atomic('or'),
  exchange: atomic('exchange'),
  compareExchange: atomic('compareExchange'),
  notify: atomic('notify'),
  wait: (...args) => listen(...args) && block(),
  /** The caller of `block` stands in for the event loop, and calls `cpu.onNotified`. */
  waitAsync: (...args) => ({
    async: listen(...args) === 1,
    // biome-ignore lint/suspicious/noThenProperty: it is a promise that the search resolves
    value: { then: (callback) => Object.assign(cpu, { onNotified: callback }) },
  }),
};
