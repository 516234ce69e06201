// For each release, the tests that are not run against today's build.
//
// `internalFiles` and `internalTests` reach inside lib/, or check the suite itself, so they say nothing about
// the public entry points. `wrongResults` has words of a title, and why the result that it expects was wrong.

export const EXCEPTIONS = {
  '5a83d28': {
    internalFiles: ['driver/driver', 'search/search', 'ticks', 'wheel/model'],
    internalTests: [
      'are tried on every public function',
      'keeps its order when the cursors wrap',
      'reuses its memory when keys are canceled and time stands still',
    ],
    wrongResults: {
      'has one result if it is refused or never served':
        "An add that a cancel had applied was told 'worker-gone', although the cancel was told 'canceled'.",
      'runs microtasks after a slice of timers': 'Node runs them after each timer, and a drop-in must too.',
      'runs promise jobs before nextTick callbacks': 'Node runs the nextTick callbacks first.',
      "does not carry the caller's async context": "A callback lost its request's store, or saw another's.",
      "ignores Node's own timers": 'A timer that the program had cleared still ran.',
    },
  },
  '2a173f1': {
    internalFiles: [
      'base/queue',
      'base/ticks',
      'driver/driver',
      'group/pacing',
      'manager/sources',
      'package/layers',
      'search/search',
      'wheel/model',
    ],
    internalTests: [
      'are tried on every public function',
      'gives their pages back once they have',
      'goes on lending when the numbers of its loans wrap',
      'keeps its order when the positions wrap',
      'keeps its pages while its population swings',
      'plans to sleep until the far ones',
      'reuses its memory when keys are canceled and time stands still',
    ],
    wrongResults: {
      'a mistake that cannot throw': 'Its programs never drive their managers, and were not told so.',
      'lets a full scheduler make 16 laps':
        'Workers that did nothing could take all the room, and leave none for the others.',
      'a random pipeline keeps every promise': 'It ends by having one of several workers take all the room.',
      "does not carry the caller's async context": "A callback lost its request's store, or saw another's.",
    },
  },
};
