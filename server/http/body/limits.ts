import { Refusal } from '../../errors.js'
import { formatSize } from '../../manifest/units.js'

export const BODY_LIMIT = 1024 * 1024
export const MULTIPART_LIMIT = 10 * 1024 * 1024
export const MAX_NESTING = 64
export const MAX_FIELDS = 10_000

export const TOO_DEEP = `nests deeper than the limit of ${MAX_NESTING}`
export const TOO_MANY_FIELDS = 'has more fields than the limit of 10,000'

export function tooLarge(limit: number): Refusal {
  return new Refusal('body_too_large', `The body is larger than the limit of ${formatSize(limit)}`)
}

/** `why` continues "The body …". */
export function malformed(why: string, part: 'body' | 'query' = 'body'): Refusal {
  return new Refusal(`malformed_${part}`, `The ${part === 'body' ? 'body' : 'query string'} ${why}`)
}
