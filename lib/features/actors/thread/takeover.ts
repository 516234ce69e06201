// What a thread makes of the timers that it finds: those of a thread that has died, or those that were restored.
// Each write leaves the entries as a successor can take them, so the thread may die at any step.

import { type KeptEntries, NO_ENTRY } from '../../../core/manager/internals.js';
import type { TimerId } from '../../../util/base/types.js';
import * as kept from '../shared/kept-timer.js';
import type { Instances } from './instances.js';
import type { ActorTimer } from './resident.js';

/** The thread goes back to its event loop after this many timers. */
const STEP = 4096;

function* inSteps<Item>(items: readonly Item[], handle: (item: Item) => void): Generator<void> {
  for (let start = 0; start < items.length; start += STEP)
    yield items.slice(start, start + STEP).forEach(handle);
}

/** Yields after each step. No turn may begin until it is done. The overdue timers expire first, in the order of their deadlines. */
export function* takeOver(core: KeptEntries, instances: Instances): Generator<void> {
  const { timers, replies } = instances;
  const { time } = instances.manager.context;
  const [found, next, overdue]: ActorTimer[][] = [[], [], []];
  const isLeft = (timer: ActorTimer): boolean => timer.entry !== NO_ENTRY;

  function drop(timer: ActorTimer): void {
    const stage = timers.stageOf(timer);
    if (stage === kept.RUNNING || stage === kept.LAST_RUN)
      replies.interrupted(timer.owner.key, timers.infoOf(timer));
    timers.finish(timer, true);
  }

  function adopt(entry: number): void {
    const fields = kept.timerIn(timers.entries.valuesOf(entry));
    const timer = timers.onHeap(instances.residentOf(fields.key), fields, entry);
    const stage = timers.stageOf(timer);
    const twin = timer.owner.timer(timer.name);
    if (stage === kept.NEXT) return void next.push(timer);
    // The entries come in order, so a twin is an earlier one.
    const isKept =
      stage <= kept.RUNNING && (twin === undefined || (timers.noteOf(timer) & kept.IS_NEWER) !== 0);
    const loser = isKept ? twin : timer;
    if (loser !== undefined && timers.stageOf(loser) === kept.RUNNING) timers.setNote(loser, kept.LAST_RUN);
    if (loser !== undefined) drop(loser);
    if (isKept) timer.owner.addTimer(timer);
    found.push(timer);
  }

  function settle(timer: ActorTimer): void {
    if (!isLeft(timer)) return;
    const note = timers.noteOf(timer);
    const deaths = kept.deathsIn(note) + Number(kept.stageIn(note) === kept.WAKING);
    if (deaths > (timer.owner.history?.deaths ?? 0)) timer.owner.needHistory().deaths = deaths;
    if (kept.stageIn(note) === kept.RUNNING) return void drop(timer);
    // Only a timer that is due carries the count on, since it runs or goes when the count ends.
    const isDue = timers.hasCome(timers.dueMs(timer), time.currentTick);
    const carried = isDue ? timer.owner.history?.deaths : 0;
    timers.setNote(timer, kept.noteOf(kept.PENDING, kept.failuresIn(note), carried));
    if (isDue) overdue.push(timer);
  }

  while (!core.isTakenOver()) yield;
  yield* inSteps(timers.entries.inherited.splice(0), adopt);
  yield* inSteps(found, settle);
  for (const timer of overdue.sort((a, b) => timers.dueMs(a) - timers.dueMs(b)))
    timers.expire(timer, 0 as TimerId);
  timers.meter?.showTimers(found.filter(isLeft).length);
  for (const timer of next) {
    const due = timer.owner.timer(timer.name);
    if (typeof due?.due === 'object') timers.setNext(due, timer);
    else timers.install(timer);
  }
  yield* inSteps(found, (timer) => {
    if (!isLeft(timer)) instances.forgetIfUnused(timer.owner);
    else if (timer.due === undefined) timers.arm(timer, timers.dueMs(timer));
  });
}
