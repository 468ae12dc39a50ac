import { messageOf } from '../diagnostics/report.js'
import { composed, spellingsOf } from '../manifest/composed.js'
import { escapePattern } from '../manifest/escape-pattern.js'
import { doubtAboutPattern, patternOf } from '../routing/patterns.js'
import { AFTERTHOUGHT_MS, timedMatch } from '../routing/timed-match.js'
import type { RuleKind } from './kind.js'

export const regex: RuleKind = {
  checks: ['string'],
  takes: 'text',
  example: 'regex:^[a-z]+$',
  canBeSlow: true,

  problem([written = '']) {
    try {
      patternOf(written)
      return undefined
    } catch (error) {
      return { why: messageOf(error) }
    }
  },

  doubt(written) {
    const why = doubtAboutPattern(written)
    return why ? { why, hint: 'put the pattern between slashes, as in `/#[0-9]+#/`' } : undefined
  },

  schema([written = '']) {
    const { source, flags } = patternOf(written)
    // JSON Schema has no place for flags.
    return /[ims]/.test(flags) ? undefined : { pattern: source }
  },

  check([written = '']) {
    const matches = timedMatch(patternOf(written))
    return (text, refused) => {
      if (refused) return matches(text as string, AFTERTHOUGHT_MS) ?? true
      return matches(text as string) === true
    }
  },

  message: 'is not in the expected format',
}

export const notRegex: RuleKind = {
  ...regex,
  example: 'not_regex:^admin',

  schema(args, type) {
    const matching = regex.schema!(args, type)
    return matching && { not: { type: 'string', ...matching } }
  },

  needsWords: (args, type) => !regex.schema!(args, type),

  check([written = '']) {
    const matches = timedMatch(patternOf(written))
    return (text, refused) => {
      if (refused) return matches(text as string, AFTERTHOUGHT_MS) !== true
      // A pattern that had to give up might have matched.
      return matches(text as string) === false
    }
  },

  message: 'has a format that is not allowed',
}

export const startsWith: RuleKind = {
  ...affixRule('start', (text, piece) => text.startsWith(piece)),
  schema: (pieces) => ({ pattern: `^(?:${anyOfPieces(pieces)})` }),
  example: 'starts_with:http,ftp',
}

export const endsWith: RuleKind = {
  ...affixRule('end', (text, piece) => text.endsWith(piece)),
  schema: (pieces) => ({ pattern: `(?:${anyOfPieces(pieces)})$` }),
  example: 'ends_with:.com,.org',
}

function affixRule(verb: string, has: (text: string, piece: string) => boolean): RuleKind {
  return {
    checks: ['string'],
    takes: [1, Infinity],
    keepsSpelling: true,
    problem: (pieces) => (pieces.includes('') ? { why: `every text would ${verb} with nothing` } : undefined),
    check(pieces) {
      const spellings = pieces.flatMap(spellingsOf)
      return (text) => spellings.some((piece) => has(text as string, piece))
    },
    message: (pieces) => `must ${verb} with one of: ${composed(pieces.join(', '))}`,
    isAsStrict: (pieces, old) =>
      pieces.every((piece) => old.some((it) => has(composed(piece), composed(it)))),
  }
}

function anyOfPieces(pieces: string[]): string {
  return pieces.flatMap(spellingsOf).map(escapePattern).join('|')
}

export const contains: RuleKind = {
  checks: ['string'],
  takes: 'text',
  keepsSpelling: true,
  example: 'contains:@',
  schema: ([piece = '']) => ({ pattern: anyOfPieces([piece]) }),
  message: ([piece]) => `must contain "${composed(piece)}"`,
}

export const doesNotContain: RuleKind = {
  checks: ['string'],
  takes: 'text',
  keepsSpelling: true,
  example: 'does_not_contain:admin',
  schema: ([piece = '']) => ({ not: { type: 'string', pattern: anyOfPieces([piece]) } }),
  message: ([piece]) => `must not contain "${composed(piece)}"`,
}
