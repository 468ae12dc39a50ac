import { expect } from 'chai'

/** Several times what such a test takes, and a small part of what the fault that it looks for would cost. */
export const QUICK_CPU_SECONDS = 5

/** A test that fails when this process works too long on it. Unlike the clock, CPU time ignores a busy machine. */
export function itQuickly(title, test) {
  it(title, async () => {
    const before = process.cpuUsage()
    await test()
    const { user, system } = process.cpuUsage(before)
    expect((user + system) / 1e6, 'CPU seconds').to.be.below(QUICK_CPU_SECONDS)
  })
}
