import type { EventContext } from '../shared/context.js';
import type { Inbound } from './inbound.js';
import type { Outbound } from './outbound.js';

/** The context of the parts above the channels, which talk to other workers. */
export interface ChannelContext extends EventContext {
  readonly inbound: Inbound;
  readonly outbound: Outbound;
}
