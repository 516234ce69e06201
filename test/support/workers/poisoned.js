import { joinGroup } from 'htimer/workers';

const { timers } = joinGroup({
  handlers: {
    run(data) {
      timers.asyncAdd(0, 0, 'report', data);
      if (data === 'exit') process.exit(1);
      if (data === 'throw') throw new Error('poison');
    },
  },
});
timers.start();
