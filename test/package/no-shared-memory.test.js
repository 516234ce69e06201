import { expect } from 'chai';
import { runSource } from '../support/programs.js';

describe('without SharedArrayBuffer', () => {
  it('a lone manager works, and createGroup names the headers', async () => {
    const { lines } = await runSource(`
      delete globalThis.SharedArrayBuffer;
      const { createGroup, TimerManager } = await import('htimer');
      try { createGroup({ workers: 2 }); } catch (error) { console.log(error.message); }
      const timers = new TimerManager({ handlers: { run: (data) => console.log(data) } }).start();
      timers.add(2, () => timers.asyncAdd(0, 2, 'run', 'ran'));`);
    expect(lines[0]).to.include('Cross-Origin-Opener-Policy').and.to.include('Cross-Origin-Embedder-Policy');
    expect(lines.slice(1)).to.eql(['ran']);
  });
});
