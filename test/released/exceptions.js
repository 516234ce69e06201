// The released commit's tests that are not run against today's build.

/** Words of a title, and why the result that the test expects was wrong. */
export const WRONG_RESULTS = {
  'has one result if it is refused or never served':
    "An add that a cancel had applied was told 'worker-gone', although the cancel was told 'canceled'.",
  'runs microtasks after a slice of timers': 'Node runs them after each timer, and a drop-in must too.',
  'runs promise jobs before nextTick callbacks': 'Node runs the nextTick callbacks first.',
  "ignores Node's own timers": 'A timer that the program had cleared still ran.',
};

/** These reach inside lib/, or check the suite itself, so they say nothing about the public entry points. */
export const INTERNAL_FILES = ['driver/driver.test.js', 'search/search.test.js', 'wheel/model.test.js'];
export const INTERNAL_TESTS = [
  'are tried on every public function',
  'keeps its order when the cursors wrap',
  'reuses its memory when keys are canceled and time stands still',
];
