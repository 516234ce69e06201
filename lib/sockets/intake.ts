// Shares one port's room among its receivers. While several wait, each has a virtual time that moves on by
// the inverse of its weight for each event, and the one that is furthest behind goes next.

import { ALL_IS_FULL, TAKEN } from '../events/local/router.js';
import type { Stage } from '../events/local/stage.js';
import type { RoomWatcher, Station } from '../events/local/station.js';
import type { Flow } from '../events/shared/types.js';
import { realTimers } from '../time/fakes.js';

/** A connection waits anew after each read, so a receiver keeps its claim to this many events in between. */
const KEPT_CLAIM = 64;

export interface Contender {
  readonly weight: number;
  /** Offers the next piece. FLOW_IS_FULL means that none of its flows has room in this round. */
  moveOne(): number;
  endRound(): void;
}

const intakes = new WeakMap<Station, Intake>();

export function intakeOf(station: Station): Intake {
  if (!intakes.has(station)) intakes.set(station, new Intake(station));
  return intakes.get(station) as Intake;
}

export class Intake implements RoomWatcher {
  private readonly station: Station;
  private readonly waiting = new Set<Contender>();
  private readonly virtualTimes = new WeakMap<Contender, number>();
  private virtualNow = 0;
  /** Whether the last refusal was for lack of room in the whole scheduler. */
  private isAllFull = false;
  private isPublishing = false;

  constructor(station: Station) {
    this.station = station;
  }

  /** For what has just arrived, which must not overtake those that wait for the same room. */
  offerNew(stage: Stage, hash: number, flow: Flow, bytes: Uint8Array): number {
    if (this.isAllFull && this.waiting.size > 0) return ALL_IS_FULL;
    // All that one turn of the loop reads is published together, so that it wakes each worker only once.
    if (!this.isPublishing) realTimers().setImmediate(this.publish);
    this.isPublishing = true;
    return this.offer(stage, hash, flow, bytes);
  }

  offer(stage: Stage, hash: number, flow: Flow, bytes: Uint8Array): number {
    const outcome = this.station.lines.offer(stage, hash, flow, bytes);
    this.isAllFull = outcome === ALL_IS_FULL;
    return outcome;
  }

  enter(contender: Contender): void {
    if (this.waiting.has(contender)) return;
    const known = this.virtualTimes.get(contender) ?? this.virtualNow;
    this.virtualTimes.set(contender, Math.max(known, this.virtualNow - KEPT_CLAIM / contender.weight));
    this.waiting.add(contender);
    this.station.watchRoom(this);
  }

  leave(contender: Contender): void {
    this.waiting.delete(contender);
    if (this.waiting.size === 0) this.station.unwatchRoom(this);
  }

  useRoom(): boolean {
    const everyone = [...this.waiting];
    let hopeful = everyone;
    let hasMoved = false;
    while (hopeful.length > 0) {
      const next = hopeful.reduce((best, other) => (this.timeOf(other) < this.timeOf(best) ? other : best));
      const outcome = next.moveOne();
      if (outcome === ALL_IS_FULL) break;
      if (outcome === TAKEN) {
        hasMoved = true;
        this.virtualNow = Math.max(this.virtualNow, this.timeOf(next));
        this.virtualTimes.set(
          next,
          Math.max(this.timeOf(next), this.virtualNow - KEPT_CLAIM / next.weight) + 1 / next.weight,
        );
      } else {
        hopeful = hopeful.filter((other) => other !== next);
      }
    }
    for (const contender of everyone) contender.endRound();
    return hasMoved;
  }

  private timeOf(contender: Contender): number {
    return this.virtualTimes.get(contender) as number;
  }

  private readonly publish = (): void => {
    this.isPublishing = false;
    if (this.station.isOpen()) this.station.publishEvents();
  };
}
