// The contenders, workloads and metrics that several tables name.
export const NODE = 'Node timers';
export const MANAGER = 'TimerManager';
export const CLOCKED = 'TimerManager, clock read';
export const STARTED = 'TimerManager, start()';
export const UNKEPT = 'TimerManager, keepTimers: false';
export const TURN_BATCHED = 'postMessage, a batch for each turn';
export const KEEPING = 'TimerManager, keepTimers';
export const BURSTS = 'TimerManager, bursts of 64';
export const RTE_TIMER = 'DPDK rte_timer';
export const DROP_IN = 'htimer/timers';
export const WHEEL = 'TimerWheel';
export const HEAP = 'typed-array heap';
export const UNDICI = 'undici fast timers';
export const BATCHED = 'postMessage, batches of 64';
export const EXPIRING_MAP = 'ExpiringMap';
export const TIMEOUT_MAP = 'a Map of Node timeouts';
export const TTL_CACHE = '@isaacs/ttlcache';
export const LRU_PURGING = 'lru-cache, ttlAutopurge';
export const LRU_LAZY = 'lru-cache, no timers';
export const ACTORS = 'htimer/actors';
export const HAND_WRITTEN = 'a postMessage call';
export const COMLINK = 'Comlink';
export const PISCINA = 'Piscina';
export const PISCINA_UNBLOCKED = 'Piscina, no atomics';
/** The contender for each way to drive the target of remote requests. */
export const WAYS = { 'manage()': MANAGER, 'wait()': 'TimerManager, wait()', 'start()': STARTED };

export const OPERATIONS = 'operations/one-duration/100k';
export const FEW_OPERATIONS = 'operations/one-duration/1k';
export const KEPT = 'kept/1M';
export const ACTOR_CALLS = 'actors/calls';
export const ACTOR_IDLE = 'actors/idle';
export const ACTOR_MEMORY = 'actors/1M';
export const ACTOR_DEPLOY = 'actors/deploy';
export const ACTOR_NAMED = 'actors/named';
export const ACTOR_DAY = 'actors/virtual-day';
export const MAP = 'map/strings/100k';
export const NUMBER_MAP = 'map/numbers/100k';
export const REMOTE = 'remote/100k';

export const CPU = 'CPU for each expiry';
export const MAP_CALLS = ['set, new key', 'set, present key', 'refreshing get'];
