import { distance } from 'fastest-levenshtein'

/** "did you mean `x`?" for the candidate nearest to a misspelt word, if one is near. */
export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const wanted = word.toLowerCase().slice(0, 200)
  let best: string | undefined
  // Two edits, because a pair of swapped letters counts as two.
  let bestDistance = Math.min(Math.max(2, wanted.length / 4), wanted.length - 1) + 0.5
  for (const candidate of candidates) {
    const edits = distance(wanted, candidate.toLowerCase())
    if (edits < bestDistance && candidate !== word) {
      best = candidate
      bestDistance = edits
    }
  }
  return best === undefined ? undefined : `did you mean \`${best}\`?`
}

/** "`a`, `b` or `c`" */
export function oneOf(words: readonly unknown[]): string {
  const quoted = words.map((word) => `\`${String(word)}\``)
  return quoted.length < 2 ? quoted.join('') : `${quoted.slice(0, -1).join(', ')} or ${quoted.at(-1)}`
}

/** "1 route", "1,223 routes" */
export function counted(count: number, noun: string): string {
  // Not `toLocaleString`, whose first call costs a noticeable part of the start.
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`
}
