// Session timeouts that outlive the workers that hold them.
//
// A worker's timers die with it, so the sender keeps the truth: each session's latest deadline. A timer is
// only a copy of that, and is made again whenever it is lost.
import { TimerError, type TimerId, type TimerManager } from 'htimer';

const RETRY_MS = 10;

interface Session {
  readonly name: string;
  deadline: number;
  /** 0 while no worker has its timer. */
  timer: TimerId;
}

export class Sessions {
  private readonly timers: TimerManager<'expire'>;
  private readonly onEnd: (name: string) => void;
  private readonly open = new Map<string, Session>();

  constructor(timers: TimerManager<'expire'>, onEnd: (name: string) => void) {
    this.timers = timers;
    this.onEnd = onEnd;
  }

  /** Opens a session, or keeps it open. */
  touch(name: string, idleMs: number): void {
    const known = this.open.get(name);
    const session = known ?? { name, deadline: 0, timer: 0 };
    session.deadline = this.timers.now() + idleMs;
    this.open.set(name, session);
    if (known === undefined) this.arm(session);
    else this.reset(session);
  }

  /** Ends a session that has not timed out. If the ring is full its timer runs, and is ignored. */
  close(name: string): void {
    const timer = this.open.get(name)?.timer;
    this.open.delete(name);
    if (timer) this.timers.asyncCancel(timer);
  }

  /** Also ends a session whose time is up, so that sessions end even while no worker is left. */
  private readonly arm = (session: Session): void => {
    if (this.open.get(session.name) !== session) return;
    if (this.timers.now() >= session.deadline) {
      this.open.delete(session.name);
      this.onEnd(session.name);
      return;
    }
    const onResult = (result: string): void => this.hear(session, result);
    try {
      session.timer =
        this.timers.asyncAddAt('any', session.deadline, 'expire', session.name, onResult, { notify: true }) ??
        0;
    } catch (error) {
      // For a moment, no worker may be left to serve.
      if (!(error instanceof TimerError && error.code === 'ERR_HTIMER_WORKER_GONE')) throw error;
    }
    if (session.timer === 0) this.timers.add(RETRY_MS, this.arm, session);
  };

  /** A reset that goes to a dead worker is lost, but `arm` then sends the latest deadline anyway. */
  private readonly reset = (session: Session): void => {
    if (session.timer === 0 || this.timers.asyncResetAt(session.timer, session.deadline)) return;
    this.timers.add(RETRY_MS, this.reset, session);
  };

  private hear(session: Session, result: string): void {
    if (result === 'added') return;
    session.timer = 0;
    // The timer has run or was lost. Either way, the deadline that is kept here decides what follows.
    this.timers.add(result === 'expired' ? 0 : RETRY_MS, this.arm, session);
  }
}
