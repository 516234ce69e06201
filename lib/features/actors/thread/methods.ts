// The methods of a class that a call or a timer can reach.

import { badChoice } from '../../../util/base/check.js';
import type { Setup } from '../shared/protocol.js';
import type { EndReason } from '../shared/types.js';

export type Method = (this: Instance, ...args: unknown[]) => unknown;

export interface Instance {
  onStart?(): unknown;
  onEnd?(reason: EndReason): unknown;
}

export type ActorClass = (new () => Instance) & { onClose?(): unknown };

const NOT_METHODS = ['onStart', 'onEnd', 'then', 'toJSON'];

export class Methods {
  private readonly byName = new Map<string, Method>();

  /** `base` is the prototype of `Actor`. Throws if a restored timer names a method that the class does not have. */
  constructor(
    readonly Class: ActorClass,
    base: object,
    { restoredMethods }: Setup,
  ) {
    const taken = new Set(NOT_METHODS);
    for (let level = Class.prototype; level !== base; level = Object.getPrototypeOf(level)) {
      for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(level))) {
        if (typeof value === 'function' && !(name in base || taken.has(name))) this.byName.set(name, value);
        taken.add(name);
      }
    }
    for (const [name, index] of restoredMethods)
      this.get(name, `timers[${index}]: method is unknown, since `);
  }

  /** Checks a name. `prefix` goes before the error's message. */
  get(name: string, prefix = ''): Method {
    const method = this.byName.get(name);
    if (method !== undefined) return method;
    const subject = `${prefix}a method of ${this.Class.name}`;
    throw new TypeError(badChoice(subject, name, [...this.byName.keys()]).message);
  }
}
