/** Counts the runs of an interval, so that a `for await` loop gets each of them however slow its body is. */
export class Runs {
  /** How many runs the loop has yet to get. */
  owed = 0;
  private failure: Error | undefined = undefined;
  private wake: (() => void) | undefined = undefined;

  readonly count = (): void => {
    this.owed++;
    this.wake?.();
  };

  /** The loop gets this error after the runs that it is owed. */
  fail(error: Error): void {
    this.failure = error;
    this.wake?.();
  }

  /** Yields the value once for each run. */
  async *each<Value>(value: Value): AsyncGenerator<Value, never, undefined> {
    for (;;) {
      while (this.owed > 0) {
        this.owed--;
        yield value;
      }
      if (this.failure !== undefined) throw this.failure;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }
}
