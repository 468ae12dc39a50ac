import type { RuleKind } from './kind.js'
import { unknownOption } from './options.js'

/** From the narrowest to the widest. */
const ALPHABETS = {
  alpha: { any: '\\p{L}\\p{M}', ascii: 'A-Za-z', words: 'letters' },
  alpha_num: { any: '\\p{L}\\p{M}\\p{N}', ascii: 'A-Za-z0-9', words: 'letters and numbers' },
  alpha_dash: {
    any: '\\p{L}\\p{M}\\p{N}_-',
    ascii: 'A-Za-z0-9_-',
    words: 'letters, numbers, dashes and underscores',
  },
}

export const alpha = alphabetRule('alpha')
export const alphaNum = alphabetRule('alpha_num')
export const alphaDash = alphabetRule('alpha_dash')

export const ascii: RuleKind = {
  ...characterRule(() => '\\x00-\\x7f'),
  message: 'must only contain ASCII characters',
}

export const lowercase = caseRule('lowercase', 'A-Z', (text) => text.toLowerCase())
export const uppercase = caseRule('uppercase', 'a-z', (text) => text.toUpperCase())

/** `allowedBy` gives the inside of a character class. */
function characterRule(allowedBy: (options: string[]) => string): RuleKind {
  return {
    checks: ['string'],
    schema: (options) => ({ pattern: `^[${allowedBy(options)}]+$` }),
    check(options) {
      // A search for one character outside the class needs no memory, however long the text is.
      const stranger = new RegExp(`[^${allowedBy(options)}]`, 'u')
      return (text) => !stranger.test(text as string)
    },
    implies: ['string'],
  }
}

function alphabetRule(name: keyof typeof ALPHABETS): RuleKind {
  const alphabet = ALPHABETS[name]
  const names = Object.keys(ALPHABETS)
  const asWide = names.slice(names.indexOf(name))
  return {
    ...characterRule((options) => (options.length > 0 ? alphabet.ascii : alphabet.any)),
    takes: [0, 1],
    example: `${name}:ascii`,
    problem: (options) => unknownOption(options, ['ascii']),
    message: (options) => `must only contain ${options.length > 0 ? 'ASCII ' : ''}${alphabet.words}`,
    covers(options, old) {
      const isAscii = options[0] === 'ascii'
      if (old.name === 'ascii') return isAscii
      return asWide.includes(old.name) && (isAscii || old.args.length === 0)
    },
  }
}

/** A pattern that every tool reads can refuse only the `wrong` letters of ASCII. */
function caseRule(name: string, wrong: string, inCase: (text: string) => string): RuleKind {
  return {
    checks: ['string'],
    schema: () => ({ pattern: `^[^${wrong}]*$` }),
    check: () => (text) => inCase(text as string) === text,
    message: `must be ${name}`,
    needsWords: true,
    implies: ['string'],
  }
}
