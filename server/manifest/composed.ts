import { isMapping } from './located.js'

/** A letter and its marks, or the parts of a Korean syllable. A single sign, such as the ohm's, stays itself. */
const IN_PIECES = /[\u1100-\u11ff]{2,}|\P{M}\p{M}+/gu

/**
 * A copy whose texts and keys spell `ü` as one character, as keyboards and browsers send it. Some editors
 * save it as `u` and a mark, which looks the same and equals nothing that a client sends.
 */
export function composed<T>(value: T): T {
  if (typeof value === 'string') return value.replace(IN_PIECES, (letter) => letter.normalize('NFC')) as T
  if (Array.isArray(value)) return value.map(composed) as T
  if (!isMapping(value)) return value
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [composed(key), composed(item)])) as T
}

/** As clients usually send a text, and as it was written if that differs. */
export function spellingsOf(written: string): string[] {
  return [...new Set([composed(written), written])]
}
