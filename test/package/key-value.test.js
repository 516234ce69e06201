import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { MAX_COMMAND_BYTES, Parser } from '../../build/examples/key-value/parser.js';
import { range, seeded } from '../support/helpers.js';
import { node, root } from '../support/programs.js';
import { client } from '../support/sockets.js';

const MAIN = 'build/examples/key-value/main.js';
const bulk = (word) => `$${word.length}\r\n${word}\r\n`;
const command = (...words) => `*${words.length}\r\n${words.map(bulk).join('')}`;

/** The commands that a parser finds in a text that is cut at some places, and then its error, if it has one. */
function parse(text, cuts) {
  const parser = new Parser();
  const ends = [...cuts.map((cut) => cut % (text.length + 1)).sort((a, b) => a - b), text.length];
  const found = [];
  try {
    for (const [i, end] of ends.entries()) {
      for (const words of parser.push(Buffer.from(text.slice(ends[i - 1] ?? 0, end), 'latin1')))
        found.push(words);
    }
  } catch (error) {
    found.push(error.message);
  }
  return found;
}

describe("the key-value example's parser", () => {
  const byte = fc.oneof(
    fc.constantFrom(...'\r\n$* 01'),
    fc.nat(255).map((code) => String.fromCharCode(code)),
  );
  const words = fc.array(fc.string({ unit: byte }), { minLength: 1 });
  const cuts = fc.array(fc.nat());

  it('finds the commands that were sent, wherever their bytes are split', () => {
    const property = fc.property(fc.array(words), cuts, (commands, cuts) => {
      const text = `${commands.map((one) => command(...one)).join('')}\r\nPING  inline\r\n`;
      for (const places of [cuts, range(text.length)])
        expect(parse(text, places)).to.eql([...commands, ['PING', 'inline']]);
    });
    fc.assert(property, seeded(200));
  });

  it('makes the same of any bytes, wherever they are split', () => {
    const junk = fc
      .array(fc.oneof(byte, fc.constantFrom('*1\r\n', '$1\r\n', 'x'.repeat(9000))))
      .map((parts) => parts.join(''));
    fc.assert(
      fc.property(junk, cuts, (text, cuts) => void expect(parse(text, cuts)).to.eql(parse(text, []))),
      seeded(1000),
    );
  });

  it('refuses a command that is too long before it has all come', () => {
    for (const text of [
      '*1\r\n$99999\r\n',
      'x'.repeat(MAX_COMMAND_BYTES),
      `*9999\r\n${bulk('').repeat(3000)}`,
    ]) {
      expect(parse(text, [5])).to.eql(['the command is too long']);
    }
  });
});

describe('the key-value example', () => {
  let server;
  let port;

  before(async () => {
    server = spawn(process.execPath, [MAIN, '--port', '0', '--idle-ms', '1000'], {
      cwd: root,
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    port = Number(/-p (\d+)/.exec((await once(server.stdout, 'data'))[0])[1]);
  });

  after(async () => {
    server.kill();
    expect((await once(server, 'exit'))[0]).to.equal(0);
  });

  const talk = async (text) => (await (await client(port)).end(text, 'latin1').whenClosed).toString('latin1');

  it('answers pipelined commands in order, whichever workers own their keys', async () => {
    const keys = range(500).map((i) => `key ${i}\xff`);
    const exchanges = [
      ...keys.flatMap((key) => [
        [command('SET', key, `${key}\r\n`), '+OK\r\n'],
        [command('get', key), bulk(`${key}\r\n`)],
      ]),
      [command('DEL', ...keys.slice(0, 9), 'missing'), ':9\r\n'],
      [command('GET', keys[0]), '$-1\r\n'],
      ['PING\r\n', '+PONG\r\n'],
      [command('PING', 'a b'), bulk('a b')],
      [command('SET', 'large', '\xff'.repeat(16_000)), '+OK\r\n'],
      [command('GET', 'large'), bulk('\xff'.repeat(16_000))],
    ];
    expect(await talk(exchanges.map(([question]) => question).join(''))).to.equal(
      exchanges.map(([, answer]) => answer).join(''),
    );
  });

  it('gives an error for the rest, and hangs up after one in the protocol', async () => {
    const bad = [
      command('FLUSHALL'),
      command('GET'),
      command('SET', 'k', 'v', 'PX', '0'),
      command('GET', 'k'.repeat(129)),
    ];
    expect(await talk(`${bad.join('')}*x\r\nPING\r\n`)).to.match(
      /^(-ERR [^\r]+\r\n){4}-ERR Protocol error[^\r]+\r\n$/,
    );
    expect((await node(MAIN, '--workers', 'many')).code).to.equal(2);
  });

  it('lets keys expire, and hangs up on idle connections', async () => {
    await talk(
      command('SET', 'brief', '1', 'PX', '50') +
        command('SET', 'renewed', '1', 'px', '50') +
        command('SET', 'renewed', '2'),
    );
    const [silent, idle] = [await client(port), await client(port)];
    await pause(200);
    idle.write(command('GET', 'brief') + command('GET', 'renewed'));
    expect([String(await idle.whenClosed), String(await silent.whenClosed)]).to.eql([
      `$-1\r\n${bulk('2')}`,
      '',
    ]);
  });
});
