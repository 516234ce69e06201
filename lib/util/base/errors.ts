/** The kinds of misuse that a {@link TimerError} reports. */
export type TimerErrorCode =
  | 'ERR_HTIMER_CLOSED'
  | 'ERR_HTIMER_FULL'
  | 'ERR_HTIMER_WRONG_WORKER'
  | 'ERR_HTIMER_WORKER_TAKEN'
  | 'ERR_HTIMER_WORKER_GONE'
  | 'ERR_HTIMER_WORKER_HUNG'
  | 'ERR_HTIMER_GIVEN_UP'
  | 'ERR_HTIMER_BAD_GROUP'
  | 'ERR_HTIMER_REENTERED';

/** A call that the present state does not allow. Bad values throw TypeError or RangeError instead. */
export class TimerError extends Error {
  override readonly name: string = 'TimerError';
  readonly code: TimerErrorCode;

  constructor(code: TimerErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}
