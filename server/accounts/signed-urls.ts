import type { SigningOptions } from '../http/account-types.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import { sign, unsign } from '../http/signing.js'
import { splitPath } from '../routing/route-index.js'
import { withQuery } from '../routing/url.js'
import { expiryAfter } from './durations.js'

const PURPOSE = 'url'
export const SIGNING_KEYS = ['expires', 'signature']

/** `path` is that of `address` as the app will see it. `ignored` are the query keys that the route's `signed` leaves out. */
export function signUrl(
  { address, path }: { address: string; path: string },
  { query = {}, expiresIn }: SigningOptions,
  key: string,
  ignored: string[],
): string {
  const taken = SIGNING_KEYS.find((name) => name in query)
  if (taken) throw new Error(`The query of a signed URL cannot have \`${taken}\``)
  const expiry = expiryAfter(expiresIn)
  const url = withQuery(address, { ...query, expires: expiry && Math.ceil(expiry / 1000) })
  const content = contentOf(path, new URLSearchParams(url.slice(address.length)), ignored)
  return withQuery(url, { signature: sign(content, PURPOSE, key).slice(content.length + 1) })
}

export function hasValidSignature(ctx: Context, ignored: string[]): boolean {
  // URLSearchParams drops one leading `?`. It is given ours, so that one which the client added counts as part of a key.
  const query = new URLSearchParams(`?${ctx.querystring}`)
  const signatures = query.getAll('signature')
  const content = contentOf(ctx.path, query, ignored)
  const isSigned =
    signatures.length === 1 &&
    unsign(`${content}.${signatures[0]}`, PURPOSE, exchangeOf(ctx).view.appKey()) === content
  return isSigned && Number(query.get('expires') ?? Infinity) * 1000 > Date.now()
}

/** Decoded and in the order of the keys, since mail programs spell a link anew. */
function contentOf(path: string, query: URLSearchParams, ignored: string[]): string {
  const signed = new URLSearchParams(
    [...query].filter(([name]) => name !== 'signature' && !ignored.includes(name)),
  )
  signed.sort()
  return JSON.stringify([splitPath(path), [...signed]])
}
