// What one key's actor must do. Time decides whether a timer or a call comes next, so the model follows the order in
// the key's journal. It checks that each turn was allowed then, and works out what the caller must have been told.
// It reads no clock and knows of no threads but by their numbers.
import { deepEqual, equal, ok } from 'node:assert/strict';
import { Ledger, nameOf } from './ledger.js';

const RESTORED_MS = 10;
/** A deadline that is saved goes by the wall clock, which is read in whole milliseconds. */
const WALL_ERROR_MS = 2;
/** A setting is written down just before it is made, so its true deadline is a little later. */
const SURELY_DUE_MS = 50;
const [FIRST_PAUSE_MS, MAX_PAUSE_MS] = [100, 60_000];
const MAX_DEATHS = 3;
const [GONE, HUNG, GIVEN_UP] = ['WORKER_GONE', 'WORKER_HUNG', 'GIVEN_UP'].map((name) => `ERR_HTIMER_${name}`);

const pauseAfter = (failures) => Math.min(FIRST_PAUSE_MS * 2 ** (failures - 1), MAX_PAUSE_MS);
const byName = (timers, pick) => new Map(timers.map((timer) => [timer.name ?? nameOf(timer), pick(timer)]));

export class KeyModel {
  ledger = new Ledger();
  /** The names of the rare cases that this key has met. */
  met = new Set();
  /** How many of its instances a stop must count as unsaved, and how many it may. */
  unsaved = { least: 0, most: 0 };
  #told;
  /** The stops that are still to come, or under way. */
  #stops;
  #thread;
  /** The instance's state, if there is one. */
  #ids;
  #isLeaving = false;
  #turn;
  /** A start that has succeeded, until the next entry shows what it was for. */
  #started;
  /** The call whose method is over, and whose reply waits for `onEnd`. */
  #held;
  /** The starts that have failed since the last that did not, and those that count towards giving up once more. */
  #failures = [];
  #streak = [];
  /** What the caller must have been told. */
  #replies = new Map();
  #messages = [];
  #errors = [];
  #interrupted = [];
  /** The starts that have failed, with the timers that may have begun them. */
  #failedStarts = [];
  /** By name, the settings that a start has replaced when they may have been due. `isSure` says that they were. */
  #owed = new Map();

  /** `dead` has the threads that have died, and `told` is what the caller has heard of this key (see play.js). */
  constructor(journal, dead, told) {
    this.#told = told;
    this.#stops = [...told.stops];
    for (const entry of journal) {
      while (entry.atMs > this.#stops[0]?.atMs) this.#stop();
      if (entry.thread !== this.#thread && this.#thread !== undefined) {
        ok(dead.has(this.#thread), 'a key leaves only a dead thread');
        this.#die();
      }
      this.#thread = entry.thread;
      this.#follow(entry);
    }
    while (this.#stops.length > 0) this.#stop();
    if (dead.has(this.#thread)) this.#die();
  }

  /** Throws unless all is over, and the caller has been told of it. */
  checkOver() {
    this.#afterStart({});
    equal(this.#ids, undefined, 'an idle instance ends');
    deepEqual([...this.ledger.pending.values()], [], 'no timer is lost');
    const { calls, messages, errors, interrupted } = this.#told;
    deepEqual(messages, this.#messages, 'each message is heard once, in order');
    deepEqual(interrupted.map(nameOf), this.#interrupted, "'restart' names each run that was cut short");
    const starts = [...this.#failedStarts];
    this.#checkErrors(errors, starts);
    for (const call of calls) this.#checkCall(call, starts);
    const unheard = starts.filter(({ error, due }) => error !== GONE || due.length === 0);
    const aborted = calls.filter(
      ({ id, isAborted, hasBegun }) => isAborted && hasBegun && !this.#replies.has(id),
    );
    ok(unheard.length <= aborted.length, 'a start that fails is reported');
  }

  #follow(entry) {
    const { kind } = entry;
    if (['start', 'end', 'call', 'timer'].includes(kind)) this.#begin(entry);
    else if (kind === 'return' || kind === 'throw') this.#finish(entry);
    else if (kind === 'dropped') this.#drop(entry);
    else if (kind === 'emit') this.#messages.push(entry.id);
    else if (kind === 'leave') this.#isLeaving = true;
    else if (kind === 'die') this.#die();
    else if (kind === 'list') this.#checkList(entry);
    // What a start does to timers counts only if it succeeds.
    else if (this.#turn.kind === 'start') this.#turn.changes.push(entry);
    else this.#change(entry);
  }

  #change({ kind, timer, id, atMs, delayMs }) {
    const name = nameOf(timer);
    const { periodMs, missed, retries = 0 } = timer;
    if (this.#turn?.setting?.name === name) this.#turn.mayRepeat = false;
    this.#owed.delete(name);
    if (kind === 'clear') this.ledger.clear(name);
    else this.ledger.set({ name, id, dueMs: atMs + delayMs, periodMs, missed, retries, failures: 0 });
  }

  #checkList({ timers }) {
    const times = timers.map(({ remainingMs }) => remainingMs);
    deepEqual(
      times,
      times.toSorted((a, b) => a - b),
      'timersOf lists the earliest first',
    );
    if (this.#turn.kind === 'start') return;
    equal(timers.length, this.ledger.pending.size, 'timersOf lists each pending timer once');
    deepEqual(
      byName(timers, ({ step, periodMs }) => [step, periodMs]),
      byName([...this.ledger.pending.values()], ({ id, periodMs }) => [id, periodMs]),
      'timersOf lists the pending timers',
    );
  }

  #isStopping(atMs) {
    return atMs >= this.#stops[0]?.beganMs;
  }

  /** A stop is over, and other threads have its timers. */
  #stop() {
    const { records, wallOriginMs } = this.#stops.shift();
    // A timer that is owed a run is saved as it was before the start.
    for (const record of records) {
      const { setting } = this.#owed.get(nameOf(record)) ?? {};
      if (setting?.id === record.args[0].id) this.ledger.set({ ...setting });
    }
    this.#owed.clear();
    const pending = [...this.ledger.pending.values()];
    equal(this.#ids, undefined, 'a stop ends each instance');
    equal(records.length, pending.length, 'stop returns each pending timer once');
    deepEqual(
      byName(records, ({ args, periodMs, missed, retries = 0 }) => [args[0].id, periodMs, missed, retries]),
      byName(pending, ({ id, periodMs, missed, retries }) => [id, periodMs, missed, retries]),
      'stop returns the timers that are still to run',
    );
    for (const record of records) {
      const setting = this.ledger.pending.get(nameOf(record));
      this.met.add(`a stop saves a ${setting.failures ? 'retry' : setting.periodMs ? 'period' : 'timer'}`);
      setting.dueMs -= WALL_ERROR_MS;
      ok(record.dueAt >= wallOriginMs + setting.dueMs, 'no saved deadline is early');
    }
    this.#thread = undefined;
    this.#failures = [];
    this.#streak = [];
  }

  #begin(entry) {
    const { kind, id, reason, atMs } = entry;
    const isFirst = this.#started !== undefined;
    const waking = this.#afterStart(entry);
    equal(this.#turn, undefined, `a ${kind} begins during another turn`);
    equal(kind === 'start', !this.#ids, `a ${kind}: onStart comes just when there is no instance`);
    ok(kind === 'end' || isFirst || !this.#isLeaving, `a ${kind} comes after end()`);
    this.#turn = { ...entry, changes: [] };
    this.#ids = [...(this.#ids ?? []), id];
    if (kind === 'start') {
      const owed = [...this.#owed.values()].map(({ setting }) => setting);
      this.#turn.due = [...this.ledger.pending.values(), ...owed].filter(({ dueMs }) => dueMs <= atMs);
      if (this.#wasWoken(id)) this.#checkMayWake(this.#turn);
    } else if (kind === 'end') {
      const reasons = this.#isStopping(atMs) ? ['idle', 'closed'] : ['idle'];
      ok((this.#isLeaving ? ['ended'] : reasons).includes(reason), `onEnd gets '${reason}'`);
      if (this.#isLeaving) this.#clearAll();
    } else if (kind === 'call') {
      const later = this.#told.calls.slice(this.#told.calls.findIndex((call) => call.id === id));
      ok(!later.some((call) => this.#replies.has(call.id)), 'calls run in order, and once');
      this.#replies.set(id, undefined);
    } else {
      const setting = waking ?? this.#takeOwed(entry) ?? this.ledger.take(nameOf(entry.timer));
      equal(id, setting?.id, 'only the timer that was last set runs, and once');
      ok(atMs >= setting.dueMs, 'no timer is early');
      this.#turn.setting = setting;
      // A start may have set the timer anew.
      this.#turn.mayRepeat = !this.ledger.pending.has(setting.name);
      if (setting.failures > 0) this.met.add('a retry');
      if (setting.periodMs && this.#turn.mayRepeat)
        this.ledger.set({ ...setting, dueMs: setting.dueMs + setting.periodMs });
    }
  }

  #clearAll() {
    this.ledger.clearAll();
    this.#owed.clear();
  }

  /** A timer that was due when a start set it runs first as it was, or at once as the start has restored it. */
  #takeOwed({ timer, id }) {
    const name = nameOf(timer);
    const { setting, isRestored, isSure } = this.#owed.get(name) ?? {};
    this.#owed.delete(name);
    if (setting === undefined) return undefined;
    const { dueMs } = this.ledger.pending.get(name);
    if (isRestored) return { ...this.ledger.take(name), dueMs: Math.min(setting.dueMs, dueMs) };
    ok(setting.id === id || !isSure, 'each timer that is due gets its run, whatever a start sets');
    return setting.id === id ? { ...setting } : undefined;
  }

  /** Applies what a start has done to the timers. Returns the setting that runs next, if it has woken the key. */
  #afterStart(next) {
    const start = this.#started;
    if (start === undefined) return undefined;
    this.#started = undefined;
    const changesTo = (name) => start.changes.filter(({ timer }) => nameOf(timer) === name);
    const cleared = start.due.filter(({ name }) => changesTo(name).some(({ kind }) => kind === 'clear'));
    const name = next.kind === 'timer' ? nameOf(next.timer) : undefined;
    const isOwed = name !== undefined && this.#owed.get(name)?.setting.id === next.id;
    const woke = start.due.find(
      (setting) => !isOwed && setting === this.ledger.pending.get(name) && !cleared.includes(setting),
    );
    const last = changesTo(name).at(-1);
    // If the start has cleared the timer that woke it, whatever comes next is a turn of its own.
    const isWaking = woke && (cleared.length === 0 || next.id === woke.id || last?.delayMs <= RESTORED_MS);
    const isSaved = this.#isStopping(next.atMs) && start.changes.length === 0;
    const isExcused = next.kind === 'call' || cleared.length > 0 || isSaved || this.#owed.has(name);
    ok(isWaking || isExcused, 'the timer that wakes a key runs');
    if (next.kind !== 'call') this.#checkMayWake(start);
    if (next.kind !== 'call' && !isWaking) this.met.add('a start clears its timer');
    this.#failures = [];
    this.#streak = [];

    const isRestored = isWaking && last?.delayMs <= RESTORED_MS;
    if (isWaking && last)
      this.met.add(isRestored ? 'a start restores its timer' : 'a start sets a further run');
    if (isWaking && !isRestored) this.ledger.take(name);
    const before = [...this.ledger.pending.values()].map((setting) => ({
      ...this.#owed.get(setting.name),
      now: setting,
    }));
    for (const change of start.changes) this.#change(change);
    for (const { now, setting = now, isRestored: wasRestored } of before) {
      const changes = changesTo(now.name);
      if (
        changes.length === 0 ||
        changes.some(({ kind }) => kind === 'clear') ||
        (isWaking && now.name === name)
      )
        continue;
      const isSure =
        setting === now && !now.periodMs && !now.failures && now.dueMs + SURELY_DUE_MS < start.atMs;
      const owed = wasRestored ? { ...now, dueMs: setting.dueMs } : setting;
      this.#owed.set(now.name, { setting: owed, isSure, isRestored: changes.at(-1).delayMs <= RESTORED_MS });
    }
    if (isRestored) return { ...this.ledger.take(name), dueMs: woke.dueMs };
    return isWaking ? woke : undefined;
  }

  /** Whether a start that throws is known to have been begun by a timer. */
  #wasWoken(id) {
    return this.#told.errors.some(({ error }) => error === id);
  }

  /** The failures on this thread, from the first that a timer is known to have begun. */
  #failuresInARow() {
    const here = this.#streak.filter(({ thread, error }) => thread === this.#thread && error !== GONE);
    const first = here.findIndex(({ error }) => this.#wasWoken(error));
    return first < 0 ? [] : here.slice(first);
  }

  #checkMayWake({ atMs }) {
    const failures = this.#failuresInARow();
    const deaths = this.#streak.filter(({ error }) => error === GONE).length;
    const cutCalls = this.#told.calls.filter(({ error, isAborted }) => error === GONE || isAborted).length;
    ok(deaths - cutCalls < MAX_DEATHS, 'three deaths during its starts are the end of a timer');
    if (failures.length === 0) return;
    const pauseMs = pauseAfter(failures.length);
    ok(atMs >= failures.at(-1).atMs + pauseMs, `a timer tries its key again only after ${pauseMs} ms`);
    this.met.add('a start is tried again');
  }

  #finish({ kind, atMs }) {
    const turn = this.#turn;
    if (kind === 'throw') return this.#fail(turn.id, atMs);
    this.#turn = undefined;
    if (turn.kind === 'start') this.#started = turn;
    if (turn.kind === 'call') this.#reply(turn.id, { value: this.#ids });
    if (turn.kind === 'timer') this.ledger.end(turn.setting, 'ran');
    if (turn.kind === 'end') this.#held = undefined;
  }

  #reply(id, reply) {
    this.#replies.set(id, { ...reply, messages: this.#messages.length });
    if (this.#isLeaving) this.#held = id;
  }

  /** The turn has thrown or hung, or its thread has died. */
  #fail(error, atMs) {
    const { kind, id, setting, due, reason, atMs: enteredMs } = this.#turn;
    if (kind === 'timer') this.#repeat(this.#turn, error, atMs);
    if (reason === 'closed') this.unsaved.least++;
    const isUnsaved = kind === 'end' || (error === HUNG && kind !== 'start');
    if (isUnsaved && this.#isStopping(atMs)) this.unsaved.most++;
    const isCutShort = error === GONE || error === HUNG;
    this.#turn = undefined;
    if (error === GONE) this.met.add(`a death in a ${kind}`);
    if (kind === 'start') {
      this.#isLeaving = false;
      // The pause after a hang begins before the signal aborts.
      this.#failStart({ error, due, atMs: isCutShort ? enteredMs : atMs, thread: this.#thread });
    } else if (kind === 'call') {
      this.#reply(id, { error });
    } else if (kind === 'timer' && error === GONE) {
      this.#interrupted.push(setting.name);
      this.ledger.end(setting, 'interrupted');
    } else if (kind === 'end' && isCutShort && this.#held !== undefined) {
      this.#reply(this.#held, { error });
    } else if (error !== GONE) {
      this.#errors.push({ error, name: setting?.name, id: setting?.id });
      if (kind === 'end' && this.#replies.get(this.#held)?.value) this.#reply(this.#held, { error });
      this.ledger.end(setting, 'ran');
    }
  }

  /** A timer's run has failed. Only a throw is written down before the pause begins. */
  #repeat({ setting, mayRepeat, id, atMs: enteredMs }, error, atMs) {
    if (!mayRepeat || !(setting.periodMs || setting.retries)) return;
    if (error === GONE) this.met.add(`a ${setting.periodMs ? 'period' : 'retry'} follows a death`);
    if (setting.periodMs) return;
    const failures = setting.failures + 1;
    const dueMs = (error === id ? atMs : enteredMs) + pauseAfter(failures);
    this.ledger.set({ ...setting, dueMs, failures, retries: setting.retries - 1 });
  }

  #failStart(failure) {
    for (const list of [this.#failedStarts, this.#failures, this.#streak]) list.push(failure);
    if (failure.error === HUNG) this.met.add('a start hangs');
    const deaths = this.#failures.filter(({ error }) => error === GONE).length;
    if (deaths < MAX_DEATHS) return;
    for (const setting of this.ledger.pending.values()) {
      const event = this.#told.errors.find(({ error, id }) => error === GIVEN_UP && id === setting.id);
      if (event === undefined) continue;
      ok(event.atMs >= setting.dueMs, 'only a timer that is due is given up');
      this.ledger.end(setting, 'given up');
      this.#errors.push({ error: GIVEN_UP, name: setting.name, id: setting.id });
      this.#streak = [];
    }
  }

  /** The instance's signal has aborted. */
  #drop({ atMs }) {
    if (this.#turn !== undefined) this.#fail(HUNG, atMs);
    if (this.#isLeaving) this.#clearAll();
    this.#loseInstance();
  }

  #die() {
    if (this.#turn !== undefined) this.#fail(GONE);
    this.#afterStart({});
    this.#loseInstance();
  }

  #loseInstance() {
    this.#ids = undefined;
    this.#held = undefined;
    this.#isLeaving = false;
  }

  /** This and `checkCall` take out of `starts` the failures that they find reported. */
  #checkErrors(errors, starts) {
    const left = [...this.#errors];
    for (const { error, name, id } of errors) {
      const isIt = (one) => one.name === name && one.id === id;
      const isExpected =
        takeOut(left, (one) => one.error === error && isIt(one)) ||
        takeOut(starts, (start) => start.error === error && start.due.some(isIt));
      ok(isExpected, `'error' has had ${error} for the timer ${name} of ${id}, with no cause`);
    }
    deepEqual(left, [], "'error' hears of each failure that has no caller");
  }

  #checkCall({ id, value, error, hasBegun, isAborted, messages }, starts) {
    const reply = this.#replies.get(id);
    if (isAborted) {
      ok(hasBegun || !this.#replies.has(id), `${id} was said not to have begun`);
    } else if (reply === undefined) {
      ok(
        takeOut(starts, (start) => start.error === error),
        `${id} has got ${error}, though no start failed so`,
      );
    } else {
      deepEqual({ value, error }, { value: reply.value, error: reply.error }, `the reply to ${id}`);
      ok(error === GONE || messages >= reply.messages, "a key's reply comes after its messages");
    }
    if (error === GONE || error === HUNG) ok(hasBegun, 'a call that had not begun goes to the replacement');
  }
}

function takeOut(list, isWanted) {
  const index = list.findIndex(isWanted);
  return index >= 0 && list.splice(index, 1).length > 0;
}
