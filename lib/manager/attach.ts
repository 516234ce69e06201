import { TimerError } from '../errors.js';
import type { OpenGroup } from '../group/group.js';
import { isClosed, Seat, seatsOf } from '../group/membership.js';

/** Takes a worker's seat, or the first that is free, and begins a term there. */
export function attach(
  group: OpenGroup,
  workerId: number | undefined,
  handlers: readonly unknown[],
): [seat: Seat, term: number] {
  const candidates = workerId === undefined ? seatsOf(group) : [new Seat(group, workerId)];
  const seat = candidates.find((candidate) => candidate.claim());
  const term = seat?.attach(handlers.map((handler) => handler !== undefined));
  // Asked last, so that a group that closes meanwhile either ends the term or is seen here.
  if (isClosed(group)) {
    seat?.leave();
    throw new TimerError('ERR_HTIMER_CLOSED', 'the group is closed. Make a new one with createGroup');
  }
  if (seat !== undefined && term !== undefined) {
    seat.announce();
    return [seat, term];
  }
  throw new TimerError(
    'ERR_HTIMER_WORKER_TAKEN',
    workerId === undefined
      ? `all ${candidates.length} worker ids have a manager. Close one, or make the group with more workers`
      : `workerId ${workerId} has a manager already. Close that one, or choose another id`,
  );
}
