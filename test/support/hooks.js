const cleanUps = []

/** Runs after the current test, newest first. */
export function afterTest(cleanUp) {
  cleanUps.push(cleanUp)
}

export const mochaHooks = {
  /**
   * `@long` marks a test that takes seconds: it starts many processes, runs `tsc`, or repeats something hundreds of times.
   * `@soak` marks such a test that seldom breaks, which `.ci/run` leaves to `.ci/full`.
   */
  beforeEach() {
    if (process.env.TEST_LONG || !/@(long|soak)$/.test(this.currentTest.title)) return
    this.currentTest.title += ' (skipped: set TEST_LONG=1)'
    this.skip()
  },

  async afterEach() {
    while (cleanUps.length > 0) await cleanUps.pop()()
  },
}
