// The released commit's tests that are not run against today's build.

/** Words of a title, and why the result that the test expects was wrong. */
export const WRONG_RESULTS = {};

/** These reach inside lib/, so they say nothing about the public entry points. */
export const INTERNAL_FILES = ['driver/driver.test.js', 'search/search.test.js', 'wheel/model.test.js'];
export const INTERNAL_TESTS = [
  'keeps its order when the cursors wrap',
  'reuses its memory when keys are canceled and time stands still',
];
