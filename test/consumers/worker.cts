import { joinGroup } from 'htimer/workers';

const { timers } = joinGroup<{ ask: string; answer: number }>({
  handlers: { ask: (text) => void timers.asyncAdd(0, 1, 'answer', text.length) },
});
timers.start();
