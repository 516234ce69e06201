import { expect } from 'chai';
import { internalsOf } from '#lib/core/manager/internals.js';
import { createGroup, TimerManager } from '#lib/index.js';
import { range } from '../support/helpers.js';

describe('a worker that paces a stream', () => {
  it('leaves its flag for sleep alone when it finds nobody calling, and then stops pacing', () => {
    const { bell } = internalsOf(new TimerManager({ group: createGroup({ workers: 2 }) })).context.member;
    const idle = { isIdleAt: () => true };
    for (const _ of range(100)) {
      bell.pacer.isPacing = true;
      bell.announceSleep();
      bell.look(0, idle);
      expect([bell.doorbell.control[bell.doorbell.word], bell.isPacing()]).to.eql([2 ** 27, false]);
    }
  });
});
