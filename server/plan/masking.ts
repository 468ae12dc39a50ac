// A secret belongs in a placeholder. One that is written out is known only by its name, or by its place in a URL.

import type { Diagnostic } from '../diagnostics/report.js'
import type { MiddlewareUse } from '../planned.js'
import { isMapping } from '../manifest/located.js'

const MASK = '•••'
const SECRET_WORDS = /secret|token|passw|passphrase|credential|authorization|set-cookie/i
/** A bare `key` names a budget of `throttle`, and a public key is no secret. */
const SECRET_ENDINGS = /(?<!public|^)key$|(?<!public)keys$|(^|[_-])(pass|pwd|dsn|salt)$/i
const PLACEHOLDER = /^\$\{\w+\}$/

const URL_CREDENTIALS = /(?<=:\/\/)\S*(?=@)/g
const URL_QUERY_VALUE = /(?<=[?&][\w.-]{1,60}=)[^\s&'"]+/g
/** In a line of YAML or JSON. */
const KEY = /(?<![\w-])([\w-]+)(?:['"]\s*:\s*|:\s+)/g
/** A list, a quoted text, or else all up to the end of the mapping. The closing mark may be the mistake. */
const VALUE = /^(?:\[[^\]]*|"(?:\\.|[^"])*|'(?:''|[^'])*|(?:\$\{[^}]*\}|[^}])*)/

function isSecretName(name: string): boolean {
  return SECRET_WORDS.test(name) || SECRET_ENDINGS.test(name)
}

/** Options without the secrets that were written out. */
export function masked(value: unknown, isSecret = false): unknown {
  if (Array.isArray(value)) return value.map((item) => masked(item, isSecret))
  if (isMapping(value)) {
    const entries = Object.entries(value).map(([name, item]) => {
      // A switch, such as the `credentials` of `cors`, hides nothing.
      const holdsSecret = isSecretName(name) && typeof item !== 'boolean'
      return [name, masked(item, isSecret || holdsSecret)]
    })
    return Object.fromEntries(entries)
  }
  if (isSecret) return unlessPlaceholder(String(value), MASK)
  if (typeof value !== 'string' || !value.includes('://')) return value
  const hide = (text: string): string => unlessPlaceholder(text, MASK)
  return value.replace(URL_CREDENTIALS, hide).replace(URL_QUERY_VALUE, hide)
}

/** Options that are no mapping have no name but that of their middleware. */
export function maskedOptions({ name, options }: MiddlewareUse): unknown {
  return masked(options, !isMapping(options) && isSecretName(name))
}

/** The line stays as long as it was, so that the column still points at its place. */
export function withExcerptMasked(diagnostic: Diagnostic): Diagnostic {
  if (!diagnostic.excerpt) return diagnostic
  const hide = (text: string): string =>
    text.replace(/\$\{\w+\}|[^\s,'"[\]{}]/g, (part) => unlessPlaceholder(part, '•'))
  let excerpt = diagnostic.excerpt.replace(URL_QUERY_VALUE, hide)
  for (const { 0: key, 1: name, index } of excerpt.matchAll(KEY)) {
    if (!isSecretName(name!)) continue
    const start = index + key.length
    excerpt = excerpt.slice(0, start) + excerpt.slice(start).replace(VALUE, hide)
  }
  return { ...diagnostic, excerpt }
}

function unlessPlaceholder(text: string, mask: string): string {
  return PLACEHOLDER.test(text) ? text : mask
}
