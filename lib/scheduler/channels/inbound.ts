// All the channels that one worker reads.

import { Listeners } from '../../util/containers/listeners.js';
import type { EventContext } from '../shared/context.js';
import * as at from '../shared/layout.js';
import { GONE } from '../shared/status.js';
import { ChannelReader, type EventReceiver, type MessageListener } from './reader.js';

export class Inbound {
  /** Emits when a peer's manager that had a port has died or closed. */
  readonly onPeerGone = new Listeners();
  /** The listener for each kind of message. */
  private readonly listeners: MessageListener[] = [];
  private readonly workers = this.context.scheduler.layout.workers;
  private readonly readers = new Array<ChannelReader | undefined>(this.workers * at.LANES).fill(undefined);
  /** Each peer's membership, as last seen. */
  private readonly memberships = new Int32Array(this.workers);
  /** The peers that have news, and a flag for each peer that is among them. */
  private readonly unreadPeers: number[] = [];
  private readonly isUnread = new Uint8Array(this.workers);
  /** While there is no receiver, events stay in their channels, where they outlive this worker. */
  receiver: EventReceiver | undefined = undefined;

  constructor(private readonly context: EventContext) {}

  listen(kinds: readonly number[], listener: MessageListener): void {
    for (const kind of kinds) this.listeners[kind] = listener;
  }

  /** Takes in the events that have come so far, and no later ones. */
  close(): void {
    for (let peer = 0; peer < this.workers; peer++)
      if (peer !== this.context.member.worker) this.lookAt(peer);
    this.read();
    this.receiver = undefined;
  }

  /** Returns whether a peer has news. */
  lookAt(peer: number, willLookAgain = false): boolean {
    if (this.context.status.membershipOf(peer) !== this.memberships[peer]) this.followMembership(peer);
    // Only a look that clears the doorbell must reach the channel, which may be watched.
    if (this.isUnread[peer] === 1 && willLookAgain) return true;
    const hasEvents =
      this.receiver !== undefined && this.reader(peer, at.EVENT_LANE).hasRecords(willLookAgain);
    if (this.isUnread[peer] === 1) return true;
    if (!hasEvents && !this.reader(peer, at.MESSAGE_LANE).hasRecords(false)) return false;
    this.isUnread[peer] = 1;
    this.unreadPeers.push(peer);
    return true;
  }

  /** Reads the channels of the peers that have news. Returns whether any peer had news. */
  read(): boolean {
    const { unreadPeers, receiver } = this;
    if (unreadPeers.length === 0) return false;
    for (const peer of unreadPeers) {
      this.isUnread[peer] = 0;
      const events = receiver && this.reader(peer, at.EVENT_LANE).readEvents(receiver);
      if (events !== undefined) this.context.member.bell.countMessages(peer, events);
      this.readMessagesOf(peer);
    }
    unreadPeers.length = 0;
    return true;
  }

  /** Takes in the messages of the peers that have news, ahead of `read`. */
  readMessages(): void {
    for (const peer of this.unreadPeers) this.readMessagesOf(peer);
  }

  readMessagesOf(peer: number): void {
    this.reader(peer, at.MESSAGE_LANE).readMessages(this.listeners);
  }

  /** Takes in all the messages that a peer has written, even if its ring has not been heard yet. */
  catchUpWith(peer: number): void {
    if (peer === this.context.member.worker) return;
    if (this.lookAt(peer)) this.context.askForTurn();
    this.readMessagesOf(peer);
  }

  private followMembership(peer: number): void {
    const { status } = this.context;
    const isFirstSight = this.memberships[peer] === 0;
    this.memberships[peer] = status.membershipOf(peer);
    const isGone = status.epochOf(peer) === GONE;
    if (isGone) for (let lane = 0; lane < at.LANES; lane++) this.reader(peer, lane).publishForGone();
    if (isGone || !isFirstSight) this.onPeerGone.emit();
  }

  private reader(producer: number, lane: number): ChannelReader {
    this.readers[producer * at.LANES + lane] ??= new ChannelReader(this.context, producer, lane);
    return this.readers[producer * at.LANES + lane] as ChannelReader;
  }
}
