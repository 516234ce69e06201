/** Values that each stay for as long as their owner lives, and that keep no owner alive. */
export class WeakList<Value> {
  private readonly values = new WeakMap<object, Value>();
  private readonly owners = new Set<WeakRef<object>>();
  private readonly collected = new FinalizationRegistry<WeakRef<object>>((owner) =>
    this.owners.delete(owner),
  );

  /** An owner keeps its first value. */
  add(owner: object, value: Value): void {
    if (this.values.has(owner)) return;
    const weak = new WeakRef(owner);
    this.values.set(owner, value);
    this.owners.add(weak);
    this.collected.register(owner, weak);
  }

  all(): Value[] {
    return [...this.owners].flatMap((owner) => this.values.get(owner.deref() as object) ?? []);
  }
}
