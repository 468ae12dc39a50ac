import { oneOf } from '../diagnostics/suggest.js'
import type { Problem } from './kind.js'

/** For a rule whose arguments are fixed words, such as `alpha:ascii`. */
export function unknownOption(options: string[], known: string[]): Problem | undefined {
  const unknown = options.find((option) => !known.includes(option))
  return unknown === undefined ? undefined : { why: `it takes ${oneOf(known)}, and not \`${unknown}\`` }
}
