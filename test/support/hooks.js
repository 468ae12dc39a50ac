const cleanUps = []

/** Runs after the current test, newest first. */
export function afterTest(cleanUp) {
  cleanUps.push(cleanUp)
}

export const mochaHooks = {
  async afterEach() {
    while (cleanUps.length > 0) await cleanUps.pop()()
  },
}
