// What the search explores of the actors' pipes. Worker 0 writes, and worker 1 reads. `pipes` is the ring's size, of which
// a chunk with up to 16 bytes takes 32. A message's bytes all equal its tag.

import assert from 'node:assert/strict';
import { ofType } from './audit.js';

const send = (tag, length) => (actor) => actor.send(tag, length);
const withdraw = (tag) => (actor) => actor.withdraw(tag);
const worker = (id, way, ...moves) => ({ id, way, moves });

export const PIPE_SCENARIOS = {
  // The writer may find the ring empty and go back to its front, and the last message may have to wait for room.
  'pipes-rewind': {
    pipes: 64,
    preemptions: 2,
    threads: [worker(0, 'wait', send(1, 1), send(2, 1), send(3, 0), send(4, 1)), worker(1, 'start')],
  },
  // Each message fills the ring, so only the reader's ring can let the next one in.
  'pipes-fill': {
    pipes: 32,
    preemptions: 2,
    threads: [worker(0, 'wait', send(1, 1), send(2, 1)), worker(1, 'wait')],
  },
  // The second message streams through, and may be withdrawn when a part of it has gone.
  'pipes-stream': {
    pipes: 64,
    preemptions: 2,
    threads: [worker(0, 'start', send(1, 1), send(2, 17), withdraw(2), send(3, 1)), worker(1, 'wait')],
  },
  'pipes-writer-dies': {
    pipes: 64,
    victims: [0],
    preemptions: 1,
    threads: [worker(0, 'wait', send(1, 1), send(2, 17)), worker(1, 'wait')],
  },
};

const CONTROL_BYTES = 256;
export const pipeBuffer = (bytes) => new SharedArrayBuffer(CONTROL_BYTES + bytes);

/** Gives an actor its end of the pipe, which it looks at whenever its doorbell has rung. */
export function addPipe(actor, buffer) {
  const { lib, log, timers, group } = actor;
  const ring = lib.ringerOf(group, timers.workerId, 1 - timers.workerId);
  const [writer, reader] = [lib.PipeWriter, lib.PipeReader].map((End) => new End(buffer, ring));
  const parcels = new Map();
  function read() {
    for (const end = reader.published(); !reader.isAt(end); ) {
      if (!reader.next()) continue;
      const byteAt = (at) => (reader.memory.words[at >> 2] >> (8 * (at & 3))) & 0xff;
      const bytes = Array.from({ length: reader.end - reader.start }, (_, i) => byteAt(reader.start + i));
      log({ type: 'read', tag: reader.tag, bytes });
    }
    reader.release();
  }
  lib
    .internalsOf(timers)
    .context.member.bell.subscribe({ lookAt: timers.workerId === 0 ? () => writer.flush() : read });
  if (timers.workerId === 1) read();
  actor.send = (tag, length) => {
    log({ type: 'sent', tag, bytes: new Array(length).fill(tag) });
    const words = new Int32Array(length).fill(tag * 0x01010101);
    parcels.set(tag, writer.send(tag, 0, { memory: { words }, start: 0, length }));
  };
  actor.withdraw = (tag) => {
    const parcel = parcels.get(tag);
    if (parcel === undefined || parcel.done === parcel.message.length) return;
    writer.withdraw(parcel);
    log({ type: 'withdrawn', tag });
  };
}

/** Once no thread can run. Each message has come whole, once and in order, and only a death or a withdrawal has lost any. */
export function auditPipe(logs, deaths) {
  const all = logs.flat();
  const [sent, read] = ['sent', 'read'].map((type) =>
    ofType(all, type).map(({ tag, bytes }) => [tag, bytes]),
  );
  const wanted = sent.filter(([tag]) => !ofType(all, 'withdrawn').some((event) => event.tag === tag));
  assert.deepEqual(read, deaths > 0 ? wanted.slice(0, read.length) : wanted, 'a message is lost or torn');
}
