// One game. The players take turns at taking one to three sticks, and whoever takes the last one wins.
import { Actor, type EndReason, timersOf } from 'htimer/actors';

/** The first of the players is the one whose turn it is. */
export type Game = { players: string[]; sticks: number };
export type Message = { text: string } | { save: Game | undefined };

const TURN_MS = 60_000;
const AWAY_MS = 30 * 60_000;
/** A connection can die without a word, so a game with no move for this long ends whoever seems to be there. */
const STALE_MS = 24 * 60 * 60_000;

export default class Room extends Actor<Map<unknown, Game>, Message> {
  // A thread's death takes this back to the last save. To lose no move, write each one to a database.
  game: Game = this.data.get(this.key) ?? { players: [], sticks: 21 };

  /** Timers outlive a death, so they may belong to a game that has gone with it. */
  override onStart(): void {
    if (this.game.players.length >= 2) return;
    this.clearTimer('nextTurn');
    this.clearTimer('tick');
  }

  join(player: string): void {
    const { players } = this.game;
    if (players.length === 4 && !players.includes(player)) throw new RangeError('the room is full');
    this.clearTimer({ method: 'forfeit', id: player });
    this.setTimer('abandon', STALE_MS);
    if (!players.includes(player) && players.push(player) === 2) {
      this.setTimer('nextTurn', TURN_MS);
      this.setTimer({ method: 'tick', periodMs: 10_000, missed: 'skip' }, 10_000);
    }
    this.emit({ text: `${player} is here, and ${this.game.sticks} sticks are left` });
  }

  leave(player: string): void {
    if (this.game.players.length === 0) this.end();
    const isAway = timersOf(this, { method: 'forfeit', id: player }).length > 0;
    if (!isAway && this.game.players.includes(player))
      this.setTimer({ method: 'forfeit', id: player }, AWAY_MS, player);
  }

  take(player: string, count: number): void {
    const { players, sticks } = this.game;
    if (players.length < 2 || players[0] !== player) throw new Error('it is not your turn');
    if (![1, 2, 3].includes(count) || count > sticks) throw new RangeError('take 1, 2 or 3 of those left');
    this.game.sticks -= count;
    this.setTimer('abandon', STALE_MS);
    if (count === sticks) this.#finish(`${player} wins`);
    else this.nextTurn();
  }

  nextTurn(): void {
    const { players, sticks } = this.game;
    players.push(...players.splice(0, 1));
    this.setTimer('nextTurn', TURN_MS);
    this.emit({ text: `${players[0]} to move, with ${sticks} sticks left` });
  }

  tick(): void {
    for (const { remainingMs } of timersOf(this, { method: 'nextTurn' }))
      this.emit({ text: `${Math.ceil(remainingMs / 1000)} s to move` });
  }

  forfeit(player: string): void {
    if (this.game.players[0] === player && this.game.players.length > 2) this.nextTurn();
    this.game.players = this.game.players.filter((other) => other !== player);
    this.emit({ text: `${player} forfeits` });
    if (this.game.players.length < 2) this.#finish(`${this.game.players[0] ?? 'nobody'} wins`);
  }

  abandon(): void {
    this.#finish('nobody wins');
  }

  override onEnd(reason: EndReason): void {
    if (reason === 'closed') for (const player of this.game.players) this.leave(player);
    this.emit({ save: reason === 'closed' ? this.game : undefined });
  }

  #finish(text: string): void {
    this.emit({ text });
    this.data.delete(this.key);
    this.end();
  }
}
