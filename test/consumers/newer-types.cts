// What older compilers get wrong about actors. Only the checkout's own TypeScript compiles this.
import { Actor, type ActorRef } from 'htimer/actors';

export class Ticker extends Actor {
  tick() {
    return this.setTimer('tick', 5);
  }

  start(): void {
    // @ts-expect-error
    this.setTimer('secret', 5);
  }

  protected secret(): void {}
}

// @ts-expect-error
export const tick = (ticker: ActorRef<Ticker>): Promise<number> => ticker.tick();
