export const WORKERS = [1, 2];

export const QUEUES = {
  /** Any worker may inflate any reading, and each device's readings still go on in order. */
  decode: { schedule: 'ordered', workers: WORKERS },
  /** A device's state and its idle timeout live on one worker. */
  session: { schedule: 'pinned', workers: WORKERS },
  /** The main thread hears of each session that has ended. */
  ended: { schedule: 'parallel', workers: [0] },
} as const;
