// Each state of a connection against each thing that can happen to it, on TCP and on TLS.

import { once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { expect } from 'chai';
import { fill, watch } from '../support/events.js';
import { BULK, closeAll, dial, listen, scheduler, soon, startTls, TRANSPORTS } from '../support/sockets.js';

const ABORT = '!';

/** The peer's 'a' has been handled, its 'b' waits for room, and its 'c' is still in the paused socket. */
const STATES = {
  'accepted and silent': async () => {},
  open: (c) => c.open(),
  async 'paused for room'(c) {
    await c.open();
    await c.waitForRoom();
    await c.hold();
  },
  async 'paused for a slow reader'(c) {
    await c.open();
    c.stall();
    await c.hold();
  },
  async 'ended by its peer'(c) {
    await c.open();
    c.peer.end();
    await soon(() => c.lasts().length === 1);
  },
  async 'ended by us, with bytes unsent'(c) {
    await STATES['paused for a slow reader'](c);
    c.receiver.end(c.flow);
  },
  async 'ended by us, and finished'(c) {
    await c.open();
    c.receiver.end(c.flow);
    await soon(() => c.peer.saw === 'end' && c.socket.writableFinished);
  },
  async 'closed, with its last event waiting'(c) {
    await STATES['ended by us, and finished'](c);
    await c.waitForRoom();
    c.peer.end();
    await soon(() => c.receiver.stats().connections === 0);
  },
};

const EVENTS = {
  'peer writes': (c) => c.peer.write('x'),
  'peer ends': (c) => c.peer.end(),
  'peer resets': (c) => c.reset(),
  'peer writes and resets': (c) => c.peer.write('x') && c.reset(),
  'owner destroys': (c) => c.socket.destroy(),
  'owner ends': (c) => c.socket.end(),
  'server closes': (c) => c.server.close(),
  'receiver sends': (c) => c.send('reply'),
  'receiver ends': (c) => c.receiver.end(c.flow),
  'receiver destroys': (c) => c.receiver.destroy(c.flow),
  'receiver awaits drained': (c) => c.drains.push(watch(c.receiver.drained(c.flow))),
  'receiver closes': (c) => c.receiver.close(),
  'port closes': (c) => c.port.close(),
  'manager closes': (c) => c.managers[0].close(),
  'worker’s port closes': (c) => c.ports[1].close(),
  'worker dies': (c) => c.worker.close(),
};

/**
 * The columns are the states, in order. A cell has the bytes that the handler gets, then its last event ('.' if that is
 * empty, '!' for abortData, '?' for none), and then what the peer sees: an end, a reset, or nothing before its own reset.
 * A connection that survives is then ended by both sides. A dash is for what cannot happen.
 */
const TABLE = `
                          | silent | open   | room    | slow    | peer   | unsent  | finished | closed
  peer writes             | x. end | ax. end| abcx. end| acx. end| -     | acx. end| ax. end  | -
  peer ends               | . end  | a. end | abc. end| ac. end | -      | ac. end | a. end   | -
  peer resets             | !      | a!     | abc!    | ac!     | a.     | ac!     | a! end   | -
  peer writes and resets  | x!     | ax!    | abcx!   | acx!    | -      | acx!    | ax! end  | -
  owner destroys          | ! end  | a! end | abc! end| ac! end | a. end | ac! end | a! end   | ab. end
  owner ends              | . end  | a. end | abc. end| ac. end | a. end | ac. end | a. end   | ab. end
  server closes           | . end  | a. end | abc. end| ac. end | a. end | ac. end | a. end   | ab. end
  receiver sends          | . end  | a. end | abc. end| ac. end | a. end | ac. end | a. end   | ab. end
  receiver ends           | . end  | a. end | abc. end| ac. end | a. end | ac. end | a. end   | ab. end
  receiver destroys       | ! reset| a! reset| a! reset| a! reset| a. reset| a! reset| a! end | a! end
  receiver awaits drained | . end  | a. end | abc. end| ac. end | a. end | ac. end | a. end   | ab. end
  receiver closes         | ! reset| a! reset| ab! reset| a! reset| a. reset| a! reset| a! end | ab. end
  port closes             | ? reset| a? reset| a? reset| a? reset| a. reset| a? reset| a? end | a? end
  manager closes          | ? reset| a? reset| a? reset| a? reset| a. reset| a? reset| a? end | a? end
  worker’s port closes    | . end  | a! reset| a! reset| a! reset| a. reset| a! reset| a! end | a! end
  worker dies             | . end  | a! reset| a! reset| a! reset| a. reset| a! reset| a! end | a! end
`;

/**
 * The peer then goes on with its handshake, and a connection that is closed before that has no event. With
 * allowHalfOpen, Node leaves whatever looks like an end to the server's handshakeTimeout.
 */
const IN_HANDSHAKE = {
  'peer writes': 'closed',
  'peer ends': 'timed out',
  'peer resets': 'closed',
  'peer writes and resets': 'timed out',
  'owner destroys': 'closed',
  'owner ends': 'timed out',
  'server closes': '. end',
  'receiver closes': '? reset',
  'port closes': '? reset',
  'manager closes': '? reset',
  'worker’s port closes': '. end',
  'worker dies': '. end',
};

class Cell {
  drains = [];
  sends = { sent: 0, dropped: 0, bytes: 0 };

  async listen(transport, serverOptions) {
    // With state, a connection cannot outlive its worker's port.
    const keepState = (event) => void Object.assign(event, { state: true });
    const { open, ...parts } = scheduler({ maxEvents: 4, maxDataBytes: 16 }, keepState);
    const server = transport.createServer({ allowHalfOpen: true, ...serverOptions });
    const onConnection = (flow, socket) => void Object.assign(this, { flow, socket });
    Object.assign(this, parts, { openPort: open });
    Object.assign(this, await listen(this.port, server, { abortData: ABORT, onConnection }));
    return this;
  }

  lasts = () => this.log.filter(({ text }) => text === '' || text === ABORT);

  send(data) {
    const canTake = this.socket.writable;
    expect(this.receiver.send(this.flow, data)).to.equal(canTake);
    this.sends[canTake ? 'sent' : 'dropped']++;
    if (canTake) this.sends.bytes += data.length;
  }

  reset() {
    this.hasReset = true;
    this.peer.raw.resetAndDestroy();
  }

  async open() {
    this.peer.write('a');
    await soon(() => this.log.length === 1 && this.inFlight() === 0);
  }

  async waitForRoom() {
    this.worker.stop();
    fill(this.port, 'q');
    this.peer.write('b');
    await soon(() => this.receiver.stats().received === 2);
  }

  /** Each state that stalls also has a wait for `drained`, which must end whatever happens. */
  stall() {
    this.peer.pause();
    this.send(BULK);
    this.drains.push(watch(this.receiver.drained(this.flow)));
  }

  async hold() {
    this.peer.write('c');
    await soon(() => this.socket.readableLength === 1);
    expect([this.socket.isPaused(), this.drains.some(({ isDone }) => isDone)]).to.eql([true, false]);
  }

  /** Lets the event take effect, and then ends whatever held the connection in its state. */
  async undergo(event) {
    EVENTS[event](this);
    for (let i = 0; i < 3; i++) await turn();
    if (event.startsWith('worker')) this.openPort(1);
    this.managers[1].start();
  }

  /** Nothing helps a connection to its close unless it is meant to survive. Returns the cell as it turned out. */
  async finish(expected) {
    const { peer, receiver } = this;
    peer.resume();
    if (expected.includes('.') && !expected.includes('reset')) {
      if (!this.hasReset) peer.end();
      await soon(() => this.lasts().length > 0);
      receiver.end(this.flow);
    }
    await soon(() => receiver.stats().connections === 0 && (peer.saw !== undefined || this.hasReset));
    await soon(() => this.drains.every(({ isDone }) => isDone));
    await this.ports[1].idle();
    const events = this.log.map(({ text }) => text || '.').join('');
    const saw = this.hasReset && !expected.endsWith('end') ? '' : ` ${peer.saw}`;
    return `${events}${this.lasts().length === 0 ? '?' : ''}${saw}`;
  }

  async checkNothingIsLeft() {
    const { received, enqueued, dropped, sent, connections } = this.receiver.stats();
    expect({ enqueued, dropped, sent, connections }).to.eql({
      enqueued: this.log.length,
      dropped: received - enqueued + this.sends.dropped,
      sent: this.sends.sent,
      connections: 0,
    });
    await new Promise((resolve) => this.server.close(resolve));
  }
}

describe('a connection', () => {
  afterEach(closeAll);
  const [, ...rows] = TABLE.trim()
    .split('\n')
    .map((row) => row.split('|').map((cell) => cell.trim()));

  for (const [name, transport] of Object.entries(TRANSPORTS)) {
    for (const [column, [state, enter]] of Object.entries(STATES).entries()) {
      describe(`of ${name} that is ${state}`, () => {
        for (const [event, ...cells] of rows.filter((row) => row[column + 1] !== '-')) {
          it(`${event}: ${cells[column]}`, async () => {
            const c = await new Cell().listen(transport);
            c.peer = await transport.connect(c.tcpPort, { allowHalfOpen: true });
            await soon(() => c.socket !== undefined);
            await enter(c);
            await c.undergo(event);
            expect(await c.finish(cells[column])).to.equal(cells[column]);
            // What its owner destroys is not htimer's to reset.
            if (c.peer.saw === 'end' && !c.hasReset && event !== 'owner destroys')
              expect(c.peer.heard().length).to.equal(c.sends.bytes);
            await c.checkNothingIsLeft();
          });
        }
      });
    }
  }

  describe('of TLS that is in its handshake, and so has no flow', () => {
    for (const [event, expected] of Object.entries(IN_HANDSHAKE)) {
      it(`${event}: ${expected}`, async () => {
        const c = await new Cell().listen(
          TRANSPORTS.TLS,
          expected === 'timed out' && { handshakeTimeout: 50 },
        );
        const raw = dial(c.tcpPort);
        const [[socket]] = await Promise.all([once(c.server, 'connection'), once(raw, 'connect')]);
        Object.assign(c, { socket, peer: Object.assign(raw, { raw }) });
        await c.undergo(event);
        if (expected === 'closed' || expected === 'timed out') {
          if (event === 'peer writes') raw.write('this is no handshake\r\n');
          raw.resume();
          await soon(() => socket.destroyed && raw.destroyed);
          expect(c.receiver.stats().received).to.equal(0);
        } else {
          c.peer = startTls(raw);
          await soon(() => c.flow !== undefined || c.peer.saw !== undefined);
          expect(await c.finish(expected)).to.equal(expected);
        }
        await c.checkNothingIsLeft();
      });
    }
  });
});
