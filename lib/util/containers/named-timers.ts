import { assert } from '../base/assert.js';

/** The timers of one flow or key, by their names. It is a base class, and a lone timer costs no map, since there may be millions. */
export class NamedTimers<Timer extends { readonly name: string }> {
  private timers: Timer | Map<string, Timer> | undefined = undefined;

  hasTimers(): boolean {
    return this.timers !== undefined;
  }

  timer(name: string): Timer | undefined {
    const { timers } = this;
    if (timers instanceof Map) return timers.get(name);
    return timers?.name === name ? timers : undefined;
  }

  allTimers(): Timer[] {
    const { timers } = this;
    return timers instanceof Map ? [...timers.values()] : timers === undefined ? [] : [timers];
  }

  addTimer(timer: Timer): void {
    DEV: assert(this.timer(timer.name) === undefined, 'an owner has one timer of a name');
    const { timers } = this;
    if (timers === undefined) this.timers = timer;
    else if (timers instanceof Map) timers.set(timer.name, timer);
    else this.timers = new Map([timers, timer].map((each) => [each.name, each]));
  }

  /** Does nothing if another timer has taken its name. */
  removeTimer(timer: Timer): void {
    if (this.timer(timer.name) !== timer) return;
    if (this.timers instanceof Map && this.timers.size > 1) this.timers.delete(timer.name);
    else this.timers = undefined;
  }
}
