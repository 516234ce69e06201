/** The subscribers to something that happens seldom. They are called in the order in which they came. */
export class Listeners<Args extends unknown[] = []> {
  private readonly all = new Set<(...args: Args) => void>();

  /** Returns a function that ends the subscription. */
  subscribe(listener: (...args: Args) => void): () => void {
    this.all.add(listener);
    return () => void this.all.delete(listener);
  }

  emit(...args: Args): void {
    if (this.all.size > 0) for (const listener of this.all) listener(...args);
  }

  /** Calls each listener and unsubscribes it, for something that happens once. */
  emitLast(...args: Args): void {
    for (const listener of this.all) {
      this.all.delete(listener);
      listener(...args);
    }
  }
}
