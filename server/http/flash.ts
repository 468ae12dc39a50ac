import { deflateRawSync, inflateRawSync } from 'node:zlib'
import type { Context } from './context.js'
import { exchangeOf, type Flash } from './exchange.js'
import { parseJson, stringify } from '../json.js'
import { sign, unsign } from './signing.js'

const COOKIE = 'waybill_flash'
const LIFETIME_MS = 5 * 60_000
/** Browsers silently drop a cookie of more than 4096 bytes, name and all. */
const LONGEST_VALUE = 3900

/** What the last response left, and what this request has added so far. */
export function readFlash(ctx: Context): Flash {
  const exchange = exchangeOf(ctx)
  if (exchange.flash) return exchange.flash
  const cookie = ctx.cookies.get(COOKIE, { signed: false })
  const packed = cookie && unsign(cookie, COOKIE, exchange.site.appKey())
  const [expires = 0, flash = {}] = packed
    ? (parseJson(String(inflateRawSync(Buffer.from(packed, 'base64url')))) as [number, Flash])
    : []
  return (exchange.flash = expires > Date.now() ? flash : {})
}

/** Errors that do not fit are left out from the end: the client sees them once it has mended the others. */
export function addFlash(ctx: Context, added: Flash): void {
  const earlier = readFlash(ctx)
  const flash = { ...earlier, ...added, data: { ...earlier.data, ...added.data } }
  const key = exchangeOf(ctx).site.appKey()
  const pack = (): string =>
    sign(deflateRawSync(stringify([Date.now() + LIFETIME_MS, flash])).toString('base64url'), COOKIE, key)
  let packed = pack()
  while (packed.length > LONGEST_VALUE) {
    const errors = Object.entries(flash.errors ?? {})
    if (errors.length === 0 || (errors.length === 1 && errors[0]!.join('').length < 1000))
      throw new Error('Flashed data must fit in a cookie of 4 KB')
    const fewer = errors.slice(0, Math.ceil(errors.length * 0.5))
    flash.errors = Object.fromEntries(
      fewer.map(([field, message]) => [field.slice(0, 400), message.slice(0, 400)]),
    )
    packed = pack()
  }
  exchangeOf(ctx).flash = flash
  ctx.cookies.set(COOKIE, packed, { maxAge: LIFETIME_MS, sameSite: 'lax', signed: false, overwrite: true })
}

/** Reads the flash for the last time. */
export function takeFlash(ctx: Context): Flash {
  const flash = readFlash(ctx)
  if (Object.keys(flash).length > 0)
    ctx.cookies.set(COOKIE, null, { sameSite: 'lax', signed: false, overwrite: true })
  return flash
}
