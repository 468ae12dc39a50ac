// What to tell of a rule that Waybill does not know. No hint is better than a wrong one.

import { distance } from 'fastest-levenshtein'
import { didYouMean } from '../diagnostics/suggest.js'
import { RULES } from './index.js'

const ONLY_IN_LARAVEL = new Set(
  `accepted_if active_url any_of can current_password date_equals declined declined_if dimensions doesnt_contain
  doesnt_end_with doesnt_start_with encoding enum exclude exclude_if exclude_unless exclude_with exclude_without
  extensions in_array in_array_keys list mac_address max_digits min_digits missing missing_if missing_unless
  missing_with missing_with_all password present_if present_unless present_with present_with_all
  prohibited_if_accepted prohibited_if_declined prohibited_unless required_array_keys required_if_accepted
  required_if_declined required_with_all required_without_all`.split(/\s+/),
)

/** From this length on, a name that is two edits away is still likely to be the one that was meant. */
const LONG_NAME = 8

/** `ownNames` are those of the app's own rules. */
export function hintForUnknownRule(name: string, ownNames: Iterable<string>): string | undefined {
  if (ONLY_IN_LARAVEL.has(name)) {
    return "it is a rule of Laravel's that Waybill does not have: write it as a function, and name that with `custom:`"
  }
  return didYouMean(
    name,
    [...ownNames, ...Object.keys(RULES)].filter((known) =>
      isSlipFor(name.toLowerCase(), known.toLowerCase()),
    ),
  )
}

function isSlipFor(written: string, known: string): boolean {
  if (Math.abs(written.length - known.length) > 2) return false
  const lettersOf = (word: string): string => [...word].sort().join('')
  const mayDifferTwice = written.length >= LONG_NAME || lettersOf(written) === lettersOf(known)
  if (mayDifferTwice) return distance(written, known) <= 2
  return written.length > 3 && distance(written, known) <= 1
}
