/** What PHP's patterns write between `[:` and `:]`. */
const POSIX_CLASSES: Record<string, string | undefined> = {
  alnum: 'a-zA-Z0-9',
  alpha: 'a-zA-Z',
  ascii: '\\x00-\\x7f',
  blank: ' \\t',
  cntrl: '\\x00-\\x1f\\x7f',
  digit: '0-9',
  graph: '\\x21-\\x7e',
  lower: 'a-z',
  print: '\\x20-\\x7e',
  punct: '\\x21-\\x2f\\x3a-\\x40\\x5b-\\x60\\x7b-\\x7e',
  space: '\\s',
  upper: 'A-Z',
  word: '\\w',
  xdigit: '0-9a-fA-F',
}

/** PHP's escapes that JavaScript would read as a plain letter. */
const ESCAPES: Record<string, string | undefined> = {
  A: '(?<![^])',
  z: '(?![^])',
  Z: '(?=\\n?(?![^]))',
  R: '(?:\\r\\n|[\\n\\v\\f\\r\\x85\\u2028\\u2029])',
  N: '[^\\n]',
  H: '[^\\t\\p{Zs}]',
  a: '\\x07',
  e: '\\x1b',
}
const UNKNOWN_ESCAPES = 'CGKXgoE'

const ESCAPE = String.raw`\\Q[^]*?(?:\\E|$)|\\[pPxu]\{[^}]*\}|\\[pP][A-Z]|\\[^]`
const CLASS = String.raw`\[\^?(?:\](?=[^[\]]*\]))?(?:\[:\^?\w+:\]|\\[^]|[^\]\\])*\]`
const TOKEN = new RegExp(
  String.raw`${ESCAPE}|${CLASS}|\(\?P[<=]\w+[>)]|\(\?#[^)]*\)|\{\d+(?:,\d*)?\}|[^]`,
  'g',
)
const TOKEN_IN_CLASS = new RegExp(String.raw`${ESCAPE}|\[:\^?\w+:\]|[^]`, 'g')
const STANDS_FOR_MANY = /^\\[dDsSwWpPh]|^\[:/

/** A mark around the pattern, and modifiers after it. */
const DELIMITED = /^([^\p{L}\p{N}\s\\])(.+)([^\p{L}\p{N}\s\\])([imsuxgnADSUXJ]*)$/su
const CLOSING: Record<string, string | undefined> = { '(': ')', '{': '}', '<': '>' }
/** Around a pattern with no anchor, other marks are as likely to be text that it looks for. */
const USUAL_DELIMITERS = '#~'

/** The pattern of a `regex` rule: bare, or as PHP writes it, such as `/^abc$/i` or `#^a/b$#`. */
export function patternOf(argument: string): RegExp {
  const { isDelimited, body, modifiers } = readingOf(argument)
  if (!isDelimited) return lenientPattern(argument, '')
  const source = modifiers.includes('x') ? withoutSpacing(body) : body
  const flags = [...new Set(modifiers.replace(/[^imsu]/g, ''))].join('')
  return lenientPattern(modifiers.includes('A') ? `(?<![^])(?:${source})` : source, flags)
}

/** For a pattern that makes sense both with its outer marks as delimiters and as text. */
export function doubtAboutPattern(argument: string): string | undefined {
  const { isDelimited, isCertain } = readingOf(argument)
  if (isCertain) return undefined
  return `its outer marks are read as ${isDelimited ? "PHP's delimiters" : 'text to look for'}`
}

interface Reading {
  isDelimited: boolean
  isCertain: boolean
  body: string
  modifiers: string
}

function readingOf(argument: string): Reading {
  const [, open = '', body = '', close = '', modifiers = ''] = DELIMITED.exec(argument) ?? []
  const certainly = (isDelimited: boolean): Reading => ({ isDelimited, isCertain: true, body, modifiers })
  if (body === '' || close !== (CLOSING[open] ?? open)) return certainly(false)
  if (open === '/' && /^[imsu]*$/.test(modifiers)) return certainly(true)
  // `(a)|(b)` and `(a)s` are patterns by themselves.
  if (open === '(') return certainly(modifiers !== '' && /(?<!\\)\$$/.test(body))
  const recurs = !(open in CLOSING) && body.replace(/\\[^]/g, '').includes(open)
  if (recurs || '^$['.includes(open)) return certainly(false)
  // With a mark outside its anchor, the pattern could never match.
  if (/^\s*(\^|\\A)|(?<!\\)\$$|\\[zZ]$/.test(body)) return certainly(true)
  if (!'/#~%@!{'.includes(open)) return certainly(false)
  const isDelimited = USUAL_DELIMITERS.includes(open) || /^[imsux]+$/.test(modifiers)
  return { isDelimited, isCertain: false, body, modifiers }
}

/** The modifier `x`. */
function withoutSpacing(body: string): string {
  return body.replace(new RegExp(`(${ESCAPE}|${CLASS})|\\s|#.*`, 'g'), '$1')
}

/** A pattern for the whole value. */
export function wholePattern(pattern: string): RegExp {
  // Alone first: `a)(b` would pass once it is wrapped.
  const { source, flags } = lenientPattern(pattern, '')
  return new RegExp(`^(?:${source})$`, flags)
}

/** Takes what JavaScript takes with or without its `u` flag, and PHP's spellings of the same things. */
export function lenientPattern(pattern: string, given: string): RegExp {
  const [inline = '', inlineFlags = ''] = /^\(\?([ims]+)\)/.exec(pattern) ?? []
  const flags = [...new Set(given + inlineFlags)].join('').replace('u', '')
  const written = pattern.slice(inline.length)
  const strict = attempt(written, `${flags}u`)
  if (strict) return strict
  const translated = written.replace(TOKEN, translateToken)
  // Without the flag, `\p{L}` would be read as the letters that spell it.
  const needsUnicode = /\\[pPu]\{/.test(translated)
  try {
    return attempt(translated, `${flags}u`) ?? new RegExp(translated, needsUnicode ? `${flags}u` : flags)
  } catch (error) {
    // As it was written, in which a variable's value can still be recognised and taken out.
    ;(error as Error).message = (error as Error).message.replace(translated, () => written)
    throw error
  }
}

function attempt(source: string, flags: string): RegExp | undefined {
  try {
    return new RegExp(source, flags)
  } catch {
    return undefined
  }
}

function translateToken(token: string): string {
  if (token.startsWith('\\')) return token === '\\h' ? '[\\t\\p{Zs}]' : translateEscape(token)
  if (token.startsWith('[') && token.length > 1) return translateClass(token)
  if (token.startsWith('(?P<')) return `(?${token.slice(3)}`
  if (token.startsWith('(?P=')) return `\\k<${token.slice(4, -1)}>`
  if (token.startsWith('(?#')) return ''
  return /^[{}\]]$/.test(token) ? `\\${token}` : token
}

function translateClass(whole: string): string {
  const [start] = /^\[\^?/.exec(whole)!
  const tokens = whole.slice(start.length, -1).match(TOKEN_IN_CLASS) ?? []
  const members = tokens.map((token, at) => {
    // No range can start or end with a class such as `\w`.
    if (token === '-') {
      return [tokens[at - 1], tokens[at + 1]].some((it) => STANDS_FOR_MANY.test(it ?? '')) ? '\\-' : '-'
    }
    if (token === ']') return '\\]'
    if (token === '\\h') return '\\t\\p{Zs}'
    if (token.startsWith('\\')) return translateEscape(token, true)
    return token.startsWith('[:') ? (POSIX_CLASSES[token.slice(2, -2)] ?? refuse(token)) : token
  })
  return `${start}${members.join('')}]`
}

function translateEscape(escape: string, inClass = false): string {
  const letter = escape[1]!
  const argument = escape.slice(2).replace(/^\{|\}$/g, '')
  if (letter === 'Q') return [...escape.slice(2).replace(/\\E$/, '')].map(literal).join('')
  if (letter === 'x' && argument) return `\\u{${argument}}`
  if ((letter === 'p' || letter === 'P') && argument) {
    const isScript = !attempt(`\\p{${argument}}`, 'u')
    return `\\${letter}{${isScript ? 'Script=' : ''}${argument}}`
  }
  const known = ESCAPES[letter]
  if (UNKNOWN_ESCAPES.includes(letter) || (inClass && known && !known.startsWith('\\x'))) refuse(escape)
  return known ?? (/[a-z\d]/i.test(letter) ? escape : literal(letter))
}

/** A spelling of one character that is valid anywhere in a pattern. */
function literal(char: string): string {
  if (/[\\^$.*+?()[\]{}|/]/.test(char)) return `\\${char}`
  return /[!-~]/.test(char) && /\W/.test(char) ? `\\x${char.charCodeAt(0).toString(16)}` : char
}

function refuse(piece: string): never {
  throw new SyntaxError(`\`${piece}\` has no meaning in JavaScript's regular expressions`)
}
