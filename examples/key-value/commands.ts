// What each command means. It checks its words, and then answers or asks the store.
import { bulk, DEL, EXPIRE, GET, integer, OK, PART_BYTES, SET, TTL } from './messages.js';

/** A key is a flow, which has up to 256 bytes, and a byte of Latin-1 may take two of those. */
const MAX_KEY_BYTES = 128;
/** A hundred years. */
const MAX_TTL_MS = 36_525 * 86_400_000;

export interface Client {
  readonly id: number;
  /** The version of the protocol, 2 or 3. */
  protocol: number;
  answer(text: string): void;
  ask(key: string, kind: string, amount: number, text: string): void;
  close(farewell: string): void;
}

/** Its message is the reply. A command throws it before it has done anything. */
class Refusal extends Error {}

/** Makes a client's word fit to stand in an error, which a line break would end. */
const shown = (word: string): string => word.slice(0, 128).replace(/[\r\n]/g, ' ');

function checkKey(key: string): string {
  if (key.length > MAX_KEY_BYTES) throw new Refusal(`ERR a key has at most ${MAX_KEY_BYTES} bytes`);
  return key;
}

function toInteger(word: string, name = 'value'): number {
  const isInteger = /^(0|-?[1-9]\d{0,18})$/.test(word) && BigInt.asIntN(64, BigInt(word)) === BigInt(word);
  if (!isInteger) throw new Refusal(`ERR ${name} is not an integer or out of range`);
  return Number(word);
}

function toTtl(command: string, word: string, unitMs: number, leastMs: number): number {
  const ttlMs = toInteger(word) * unitMs;
  if (ttlMs < leastMs || ttlMs > MAX_TTL_MS)
    throw new Refusal(`ERR invalid expire time in '${command.toLowerCase()}' command`);
  return Math.max(ttlMs, 0);
}

function get(client: Client, words: string[]): void {
  client.ask(checkKey(words[1]), GET, 0, client.protocol === 3 ? '_\r\n' : '$-1\r\n');
}

function set(client: Client, words: string[]): void {
  let ttlMs = 0;
  if (words.length > 3) {
    const unit = words[3].toUpperCase();
    if (words.length !== 5 || (unit !== 'EX' && unit !== 'PX')) throw new Refusal('ERR syntax error');
    ttlMs = toTtl('set', words[4], unit === 'EX' ? 1000 : 1, 1);
  }
  client.ask(checkKey(words[1]), SET, ttlMs, words[2]);
}

function del(client: Client, words: string[]): void {
  const keys = words.slice(1).map(checkKey);
  for (const [i, key] of keys.entries()) client.ask(key, DEL, i === keys.length - 1 ? 1 : 0, '');
}

function expire(client: Client, [name, key, time, ...options]: string[], unitMs: number): void {
  const unknown = options.find((option) => !/^(NX|XX|GT|LT)$/i.test(option));
  if (unknown !== undefined) throw new Refusal(`ERR Unsupported option ${shown(unknown)}`);
  const conditions = new Set(options.map((option) => option.toUpperCase()));
  if (conditions.has('NX') && conditions.size > 1)
    throw new Refusal('ERR NX and XX, GT or LT options at the same time are not compatible');
  if (conditions.has('GT') && conditions.has('LT'))
    throw new Refusal('ERR GT and LT options at the same time are not compatible');
  client.ask(checkKey(key), EXPIRE, toTtl(name, time, unitMs, -(2 ** 63)), [...conditions].join());
}

function ping(client: Client, words: string[]): void {
  const reply = words.length === 1 ? '+PONG\r\n' : bulk(words[1]);
  if (reply.length > PART_BYTES) throw new Refusal('ERR the message is too long');
  client.answer(reply);
}

function hello(client: Client, [, version = `${client.protocol}`, ...options]: string[]): void {
  const protocol = toInteger(version, 'Protocol version');
  if (protocol !== 2 && protocol !== 3) throw new Refusal('NOPROTO unsupported protocol version');
  if (options.length > 0 && !(options.length === 2 && options[0].toUpperCase() === 'SETNAME'))
    throw new Refusal(`ERR Syntax error in HELLO option '${shown(options[0])}'`);
  client.protocol = protocol;
  const facts = Object.entries({
    server: bulk('htimer'),
    version: bulk('1.0.0'),
    proto: integer(protocol),
    id: integer(client.id),
    mode: bulk('standalone'),
    role: bulk('master'),
    modules: '*0\r\n',
  }).map(([name, value]) => bulk(name) + value);
  client.answer(`${protocol === 3 ? `%${facts.length}` : `*${2 * facts.length}`}\r\n${facts.join('')}`);
}

/** Clients give their names as they connect. Nothing here would show them, so they are not kept. */
function introduce(client: Client, [, subcommand]: string[]): void {
  if (!/^SET(INFO|NAME)$/i.test(subcommand))
    throw new Refusal(`ERR unknown subcommand '${shown(subcommand)}'. Try CLIENT HELP.`);
  client.answer(OK);
}

/** The least and the most words of each command, with its name, and what it does. */
const COMMANDS = new Map<string, [number, number, (client: Client, words: string[]) => void]>([
  ['GET', [2, 2, get]],
  ['SET', [3, Infinity, set]],
  ['DEL', [2, Infinity, del]],
  ['EXPIRE', [3, Infinity, (client, words) => expire(client, words, 1000)]],
  ['PEXPIRE', [3, Infinity, (client, words) => expire(client, words, 1)]],
  ['TTL', [2, 2, (client, [, key]) => client.ask(checkKey(key), TTL, 1000, '')]],
  ['PTTL', [2, 2, (client, [, key]) => client.ask(checkKey(key), TTL, 1, '')]],
  ['PING', [1, 2, ping]],
  ['HELLO', [1, Infinity, hello]],
  ['CLIENT', [2, Infinity, introduce]],
  ['INFO', [1, Infinity, (client) => client.answer(bulk('# Persistence\r\nloading:0\r\n'))]],
  ['QUIT', [1, Infinity, (client) => client.close(OK)]],
]);

export function run(client: Client, words: string[]): void {
  const name = words[0];
  const command = COMMANDS.get(name) ?? COMMANDS.get(name.toUpperCase());
  try {
    if (command === undefined)
      throw new Refusal(`ERR unknown command '${shown(name)}'. Try ${[...COMMANDS.keys()].join(', ')}`);
    const [least, most, perform] = command;
    if (words.length < least || words.length > most)
      throw new Refusal(`ERR wrong number of arguments for '${name.toLowerCase()}' command`);
    perform(client, words);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    client.answer(`-${error.message}\r\n`);
  }
}
