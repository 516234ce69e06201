import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { PART_BYTES } from '../../build/examples/key-value/messages.js';
import { MAX_COMMAND_BYTES, Parser } from '../../build/examples/key-value/parser.js';
import { eventually, range, seeded } from '../support/helpers.js';
import { bulk, command, MAIN, startExample } from '../support/key-value.js';
import { node } from '../support/programs.js';
import { client } from '../support/sockets.js';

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
      `*1\r\n$${MAX_COMMAND_BYTES}\r\n`,
      `*2\r\n${bulk('x'.repeat(MAX_COMMAND_BYTES / 2))}$${MAX_COMMAND_BYTES / 2}\r\n`,
      'x'.repeat(MAX_COMMAND_BYTES),
      `*9999\r\n${bulk('').repeat(3000)}`,
    ]) {
      expect(parse(text, [5])).to.eql(['the command is too long']);
    }
  });
});

describe('the key-value example', () => {
  let example;
  let port;

  before(async () => {
    example = await startExample('--idle-ms', '1000');
    port = example.port;
  });

  after(() => example.stop());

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

  it('gives the results and errors that Redis 8.8 gives', async () => {
    const notInteger = '-ERR value is not an integer or out of range';
    const exchanges = [
      ['TTL t', ':-2'],
      ['PTTL t', ':-2'],
      ['EXPIRE t 100', ':0'],
      ['SET t v', '+OK'],
      ['PTTL t', ':-1'],
      ['EXPIRE t 100 XX', ':0'],
      ['EXPIRE t 100 GT', ':0'],
      ['EXPIRE t 100 nx', ':1'],
      ['EXPIRE t 200 NX', ':0'],
      ['EXPIRE t 200 LT', ':0'],
      ['PEXPIRE t 200499 XX GT', ':1'],
      ['TTL t', ':200'],
      ['EXPIRE t 0 GT', ':0'],
      ['SET t v', '+OK'],
      ['TTL t', ':-1'],
      ['EXPIRE t 3000000000 LT', ':1'],
      ['EXPIRE t -1', ':1'],
      ['GET t', '$-1'],
      ['SET t v ex 100', '+OK'],
      ['PEXPIRE t 0', ':1'],
      ['TTL t', ':-2'],
      ['SET t v EX 0', "-ERR invalid expire time in 'set' command"],
      ['SET t v EX x', notInteger],
      ['SET t v EX', '-ERR syntax error'],
      ['SET t v EX 1 PX 1', '-ERR syntax error'],
      ['EXPIRE t', "-ERR wrong number of arguments for 'expire' command"],
      ['EXPIRE t 1.5', notInteger],
      ['EXPIRE t 01', notInteger],
      ['EXPIRE t 9223372036854775808', notInteger],
      ['PEXPIRE t 9223372036854775807', "-ERR invalid expire time in 'pexpire' command"],
      ['EXPIRE t 1 soon', '-ERR Unsupported option soon'],
      ['EXPIRE t 1 NX XX', '-ERR NX and XX, GT or LT options at the same time are not compatible'],
      ['EXPIRE t 1 GT LT', '-ERR GT and LT options at the same time are not compatible'],
      ['HELLO 4', '-NOPROTO unsupported protocol version'],
      ['CLIENT soon', "-ERR unknown subcommand 'soon'. Try CLIENT HELP."],
      ['QUIT', '+OK'],
    ];
    const replies = await talk(`${exchanges.map(([question]) => `${question}\r\n`).join('')}PING\r\n`);
    expect(replies.split('\r\n')).to.eql([...exchanges.map(([, answer]) => answer), '']);
  });

  it('changes its protocol in mid-pipeline, and lets no word break an error in two', async () => {
    expect(await talk(`GET no\r\nHELLO 3\r\nGET no\r\n${command('a\r\n+OK')}`)).to.match(
      /^\$-1\r\n%7\r\n.*\*0\r\n_\r\n-ERR unknown command 'a {2}\+OK'[^\r]+\r\n$/s,
    );
  });

  it('keeps values whole at the lengths where they are cut into parts', async () => {
    const lengths = [0, PART_BYTES - 16, PART_BYTES - 15, PART_BYTES, PART_BYTES + 1, 2 * PART_BYTES];
    const values = lengths.map((length) => '\xff'.repeat(length));
    const replies = await talk(
      values.map((value) => command('SET', 'cut', value) + command('GET', 'cut')).join(''),
    );
    expect(replies === values.map((value) => `+OK\r\n${bulk(value)}`).join('')).to.equal(true);
  });

  // The example complains as it stops if this client's commands still wait.
  it('cuts off a client that never reads, and serves others meanwhile', async () => {
    await talk(command('SET', 'unread', 'x'.repeat(1_000_000)));
    const deaf = (await client(port)).pause();
    deaf.write('GET unread\r\n'.repeat(5000));
    expect(await talk('PING\r\n')).to.equal('+PONG\r\n');
    // Only a write can tell a socket that is not read from that it has been reset.
    await eventually(() => {
      deaf.write('');
      return deaf.destroyed;
    });
    expect(deaf.errored.code).to.be.oneOf(['ECONNRESET', 'EPIPE']);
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
