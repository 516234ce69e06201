// Puts a manager's parts together. This is the one place that names the sources that every manager has.

import { Agenda } from '../../util/base/work.js';
import { hostFor } from '../../util/time/host.js';
import { Driver } from '../driver/driver.js';
import { Engine } from '../driver/engine.js';
import { watchChildren } from '../group/lifecycle.js';
import { UnattendedIds } from '../kept/abandonment.js';
import { KeptRequests } from '../kept/kept-requests.js';
import { Callbacks } from '../local/callbacks.js';
import { LocalTimers } from '../local/local-timers.js';
import { Timeline } from '../local/timeline.js';
import { Member } from '../member/member.js';
import { RemoteJobs } from '../remote/remote-jobs.js';
import { Requests } from '../remote/requests.js';
import { Results } from '../remote/results.js';
import { Sender } from '../remote/sender.js';
import type { ManagerSettings } from './options.js';
import { warnIfUndriven } from './undriven.js';

export type ManagerParts = Readonly<ReturnType<typeof assemble>>;

export function assemble({ group, workerId, handlers, maxTimers, onError }: ManagerSettings) {
  const hasHandler = handlers.map((handler) => handler !== undefined);
  const member = new Member(group, workerId, hasHandler);
  const callbacks = new Callbacks(member, onError);
  const context = { member, time: new Timeline(group), agenda: new Agenda(), callbacks };
  const timers = new LocalTimers(context, maxTimers);
  const results = new Results(context);
  const kept = group.keptBuffers && new KeptRequests(context, timers, handlers, results);
  const requests = kept ?? new Requests(context, timers, new RemoteJobs(handlers, results), results);
  // Requests come first, since they get a head start, and may hold the timers back.
  const engine = new Engine(context, [requests, results, timers]);
  const driver = new Driver(engine, hostFor(group.fakes));
  if (!group.isPrivate) {
    watchChildren(group);
    new UnattendedIds(context, (source) => engine.addSource(source)).watch();
  }
  if (group.clock !== undefined && group.fakes === undefined) warnIfUndriven({ engine, timers });
  const sender = new Sender(context, results, () => engine.isStarted);
  return { context, engine, driver, timers, requests, sender, keptEntries: kept };
}
