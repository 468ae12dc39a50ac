import { composed } from '../manifest/composed.js'

export type Segment =
  | { kind: 'literal'; text: string }
  /** `texts` stand around the parameters: one more than `names`, and the outer two may be empty. */
  | { kind: 'mixed'; texts: string[]; names: string[] }
  | { kind: 'param' | 'wildcard'; name: string; optional: boolean }

export class PathError extends Error {}

const NAME = /^[\p{L}_][\p{L}\p{N}_-]*$/u

/** Reads a path or prefix in either parameter spelling. Its outer slashes do not matter. */
export function parsePath(path: string): Segment[] {
  if (path.includes('${')) throw new PathError('a path takes no `${…}` placeholder')
  if (/^\w+:\/\//.test(path)) throw new PathError('a path has no scheme or host')
  const inner = path.replace(/^\/+|(?<!\/)\/+$/g, '')
  return inner === '' ? [] : inner.split('/').map(parseSegment)
}

function parseSegment(written: string): Segment {
  if (written === '') throw new PathError('a path cannot have two slashes in a row')
  if (written.startsWith('*')) throw new PathError('a wildcard is written `{*name}`')
  if (/^(<.+>|\[.+\]|:\w+\(.*\))$/.test(written)) {
    throw new PathError('a parameter is written `{id}`, and its type or pattern goes under `params`')
  }
  if (/^[“‘]/.test(written)) throw new PathError('YAML knows only straight quotes')
  const text = written.replace(/^:(\*?[\p{L}_][\p{L}\p{N}_-]*\??)/u, '{$1}')

  const [, star, name, mark] = /^\{(\*?)([^{}]*?)(\??)\}$/.exec(text) ?? []
  if (name !== undefined) return { kind: star ? 'wildcard' : 'param', name: checked(name), optional: !!mark }

  const pieces = text.split(/\{([^{}]*)\}/)
  const texts = pieces.filter((_, index) => index % 2 === 0).map(parseLiteral)
  const names = pieces.filter((_, index) => index % 2 === 1).map(checked)
  if (texts.slice(1, -1).includes('')) throw new PathError('two parameters need text between them')
  if (text === '.' || text === '..') throw new PathError(`clients never send the segment \`${text}\``)
  return names.length === 0 ? { kind: 'literal', text: texts[0]! } : { kind: 'mixed', texts, names }
}

function checked(name: string): string {
  if (NAME.test(name) && name !== '__proto__') return name
  if (/^\*.|.\?$/.test(name)) throw new PathError(`\`{${name}}\` must be a whole segment`)
  const hint = name.includes(':') ? '; types and columns go under `params`' : ''
  throw new PathError(`\`{${name}}\` is no parameter name: use letters, digits, \`_\` and \`-\`${hint}`)
}

function parseLiteral(text: string): string {
  if (/[{}]/.test(text)) throw new PathError('a brace is not matched')
  if (/[?#]/.test(text)) throw new PathError('a path has no query string or fragment')
  try {
    const decoded = composed(decodeURIComponent(text))
    if (!/\p{Cc}|\p{Cs}/u.test(decoded)) return decoded
  } catch {
    throw new PathError(`\`${text}\` has a malformed percent escape; a percent sign is written \`%25\``)
  }
  throw new PathError('a path cannot hold control characters')
}

export function namesIn(segment: Segment): string[] {
  if (segment.kind === 'literal') return []
  return segment.kind === 'mixed' ? segment.names : [segment.name]
}

export function isOptional(segment: Segment | undefined): boolean {
  return segment !== undefined && 'optional' in segment && segment.optional
}

/** The name of the wildcard on which a path ends, if it ends on one. */
export function wildcardOf(segments: readonly Segment[]): string | undefined {
  const last = segments.at(-1)
  return last?.kind === 'wildcard' ? last.name : undefined
}

/** Checks what can be known only of a whole path, prefixes included. */
export function checkPath(segments: readonly Segment[]): void {
  const early = segments.slice(0, -1).find((segment) => segment.kind === 'wildcard' || isOptional(segment))
  if (early) throw new PathError(`\`${formatSegment(early)}\` must be the last segment`)
  const names = segments.flatMap(namesIn)
  const repeated = names.find((name, index) => names.indexOf(name) !== index)
  if (repeated) throw new PathError(`the parameter \`${repeated}\` stands twice in ${formatPath(segments)}`)
}

/** A path with an optional end is two shapes. */
export function shapesOf(segments: Segment[]): Segment[][] {
  return isOptional(segments.at(-1)) ? [segments, segments.slice(0, -1)] : [segments]
}

export function formatPath(segments: readonly Segment[]): string {
  return `/${segments.map(formatSegment).join('/')}`
}

/** A formatted path without the names of its parameters, which make no difference to a URL. */
export function withoutNames(path: string): string {
  return path.replace(/\{(\*?)[^}?]*/g, '{$1')
}

export function formatSegment(segment: Segment): string {
  const spell = (text: string): string => text.replace(/[%/{}?#]|^[:*]/g, percentEscape)
  if (segment.kind === 'literal') return spell(segment.text)
  if (segment.kind !== 'mixed') {
    return `{${segment.kind === 'wildcard' ? '*' : ''}${segment.name}${segment.optional ? '?' : ''}}`
  }
  const [first = '', ...rest] = segment.texts
  const tail = rest.map((text, at) => `{${segment.names[at]}}${text.replace(/[%/{}?#]/g, percentEscape)}`)
  return spell(first) + tail.join('')
}

function percentEscape(char: string): string {
  return `%${char.charCodeAt(0).toString(16).toUpperCase()}`
}

/** Higher is more specific: literal, then mixed by its amount of text, then parameter, then wildcard. */
export function rankOf(segment: Segment): number {
  if (segment.kind === 'literal') return Infinity
  if (segment.kind === 'mixed') return 1 + [...segment.texts.join('')].length
  return segment.kind === 'param' ? 1 : 0
}
