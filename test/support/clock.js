import { afterTest } from './hooks.js'

/** Stops `performance.now` for one test. Gives a function that moves it on by so many milliseconds. */
export function stopClock() {
  // Whole, so that sums with it are exact.
  let now = Math.ceil(performance.now())
  performance.now = () => now
  afterTest(() => delete performance.now)
  return (milliseconds) => (now += milliseconds)
}
