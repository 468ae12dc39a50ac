// Work of one kind is cheaper in a row than between system calls, which evict its code from the processor's caches.

/**
 * Gives a function that is true the first time that it is asked in each turn of the event loop. What comes after the
 * first can wait for the end of the turn, and an idle server then waits for nothing.
 */
export function firstInTurn(): () => boolean {
  let wasAsked = false
  const endTurn = (): void => {
    wasAsked = false
  }
  return () => {
    if (wasAsked) return false
    wasAsked = true
    setImmediate(endTurn)
    return true
  }
}
