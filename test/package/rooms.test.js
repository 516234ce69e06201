import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { testActors } from 'htimer/actors';
import WebSocket from 'ws';
import Room from '../../build/examples/rooms/room.js';
import { eventually, failureOf } from '../support/helpers.js';
import { root } from '../support/programs.js';

const MINUTE_MS = 60_000;

describe('the rooms example in virtual time', () => {
  async function roomOf(...players) {
    const rooms = testActors(Room, { data: new Map(), now: 0 });
    const heard = [];
    rooms.on('message', ({ text }) => heard.push(`${rooms.now / MINUTE_MS}: ${text}`));
    for (const player of players) await rooms.get('r').join(player);
    return { rooms, room: rooms.get('r'), heard: (pattern) => heard.filter((line) => pattern.test(line)) };
  }

  it('has each player forfeit after 30 minutes away, unless they come back', async () => {
    const { rooms, room, heard } = await roomOf('ada', 'bob', 'cy');
    await Promise.all(['ada', 'bob'].map((player) => room.leave(player)));
    await rooms.advance(29 * MINUTE_MS);
    await Promise.all([room.join('bob'), room.leave('cy')]);
    await rooms.advance(60 * MINUTE_MS);
    expect(heard(/forfeits|wins/)).to.eql(['30: ada forfeits', '59: cy forfeits', '59: bob wins']);
    expect(await rooms.stop()).to.eql({ timers: [], interrupted: [], unsaved: 0 });
  });

  it('asks nobody to move in a game that a crash has taken', async () => {
    const { rooms, heard } = await roomOf('ada', 'bob');
    await rooms.on('restart', () => {}).crash();
    await rooms.advance(10 * MINUTE_MS);
    expect(heard(/to move/)).to.eql([]);
  });

  it('ends a game in which nobody moves for a day, although nobody has left', async () => {
    const { rooms, heard } = await roomOf('ada');
    await rooms.advance(2000 * MINUTE_MS);
    expect(heard(/wins/)).to.eql(['1440: nobody wins']);
    expect(rooms.stats().actors).to.equal(0);
  });

  it('gives the next player a whole turn when the one to move forfeits', async () => {
    const { rooms, room, heard } = await roomOf('ada', 'bob', 'cy');
    await rooms.advance(MINUTE_MS / 2);
    await room.leave('ada');
    await rooms.advance(31 * MINUTE_MS);
    expect(heard(/^3[01].*left/).slice(1)).to.eql([
      '30.5: bob to move, with 21 sticks left',
      '31.5: cy to move, with 21 sticks left',
    ]);
  });

  it('counts a turn down, passes it on after a minute, and refuses bad moves', async () => {
    const { rooms, room, heard } = await roomOf('ada', 'bob');
    for (const [player, count] of [
      ['bob', 1],
      ['ada', 4],
      ['ada', Number.NaN],
    ])
      await failureOf(room.take(player, count));
    await rooms.advance(MINUTE_MS);
    await room.take('bob', 3);
    expect(heard(/^0.5:/)).to.eql(['0.5: 30 s to move']);
    expect(heard(/to move,/)).to.eql([
      '1: bob to move, with 21 sticks left',
      '1: ada to move, with 18 sticks left',
    ]);
  });
});

describe('the rooms example with real clients', () => {
  const [children, folder] = [[], mkdtempSync(join(tmpdir(), 'rooms-'))];
  const file = join(folder, 'rooms.json');
  after(() => {
    for (const child of children) child.kill('SIGKILL');
    rmSync(folder, { recursive: true });
  });

  async function serve() {
    const child = spawn(process.execPath, ['build/examples/rooms/main.js', '0', file], { cwd: root });
    const exit = once(child, 'close');
    let errors = '';
    children.push(child);
    child.stderr.on('data', (chunk) => (errors += chunk));
    const [line] = await Promise.race([once(child.stdout, 'data'), exit]);
    expect(String(line), errors).to.match(/^Listening/);
    function open(path) {
      const socket = new WebSocket(`ws://127.0.0.1:${/\d+/.exec(line)}${path}`);
      const heard = [];
      socket.on('message', (text) => heard.push(String(text))).on('close', (code) => heard.push(code));
      return Object.assign(socket, {
        hears: (what) => eventually(() => heard.includes(what)).then(() => socket),
      });
    }
    async function stop() {
      const again = setInterval(() => child.kill(), 1);
      await exit.finally(() => clearInterval(again));
      expect([(await exit)[0], errors]).to.eql([0, '']);
    }
    return { open, stop };
  }

  it('does not start on a file that is damaged, and leaves it as it is', async () => {
    for (const text of ['{"games":[', '{"games":[]}']) {
      writeFileSync(file, text);
      expect((await failureOf(serve())).message).to.match(/SyntaxError|is no saved state/);
      expect(readFileSync(file, 'utf8')).to.equal(text);
    }
    rmSync(file);
  });

  it('goes on after a restart with its game and its timers, and survives bad input', async () => {
    const first = await serve();
    const ada = await first.open('/r/ada').hears('ada is here, and 21 sticks are left');
    const bob = await first.open('/r/bob').hears('bob is here, and 21 sticks are left');
    await first.open('/no-name').hears(1008);
    const old = await first.open('/solo/cy').hears('cy is here, and 21 sticks are left');
    await Promise.all([old.hears(1006), first.open('/solo/cy').hears('cy is here, and 21 sticks are left')]);
    ada.send('many');
    await ada.hears('take 1, 2 or 3 of those left');
    ada.send('2');
    await bob.hears('bob to move, with 19 sticks left');
    bob.send('x'.repeat(1000));
    await bob.hears(1009);
    await first.stop();

    const saved = JSON.parse(readFileSync(file, 'utf8'));
    expect(readdirSync(folder)).to.eql(['rooms.json']);
    expect(
      saved.timers.filter(({ key }) => key === 'r').map(({ method, id }) => id ?? method),
    ).to.have.members(['nextTurn', 'tick', 'abandon', 'ada', 'bob']);
    // The turn ends while the server is down.
    saved.timers.find(({ method }) => method === 'nextTurn').dueAt -= MINUTE_MS;
    writeFileSync(file, JSON.stringify(saved));

    const second = await serve();
    const back = await second.open('/r/ada').hears('ada is here, and 19 sticks are left');
    back.send('3');
    await back.hears('bob to move, with 16 sticks left');
    await second.stop();
    const dueAtOf = ({ timers }) => timers.find(({ id }) => id === 'bob').dueAt;
    expect(dueAtOf(JSON.parse(readFileSync(file, 'utf8'))), "bob's forfeit").to.be.closeTo(dueAtOf(saved), 2);
  });
});
