import { availableParallelism } from 'node:os'

export default {
  spec: 'test/**/*.test.js',
  require: 'test/support/hooks.js',
  parallel: true,
  // Tests also wait, for files and for timers. Each job may start several servers, so there is a ceiling.
  jobs: Math.min(availableParallelism() + 1, 8),
  // It only ends a test that hangs. A busy machine must not fail one.
  timeout: 600_000,
}
