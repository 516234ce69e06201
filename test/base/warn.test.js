import { expect } from 'chai';
import { runSource } from '../support/programs.js';

describe('a warning', () => {
  it('goes to the console where there is no emitWarning', async () => {
    const { code, lines, stderr } = await runSource(`
      import { createGroup, TimerManager } from 'htimer';
      process.emitWarning = undefined;
      console.warn = console.log;
      const group = createGroup({ workers: 2, ringSize: 2, handlers: ['f'] });
      const timers = new TimerManager({ group, workerId: 0 }).start();
      const id = timers.asyncAdd(1, 5, 'f', 0);
      for (const _ of [1, 2]) timers.asyncCancel(id);
      timers.close();`);
    expect(code, stderr).to.equal(0);
    expect(lines.join('\n')).to.match(/^htimer: .*waitingRequests.*$/);
  });
});
