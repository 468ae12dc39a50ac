import { deflateRawSync, inflateRawSync } from 'node:zlib'
import type { SetOption } from 'cookies'
import { parseJson, stringify } from '../json.js'
import type { Context } from './context.js'
import { exchangeOf, type Flash } from './exchange.js'
import { sign, unsign } from './signing.js'

const COOKIE = 'waybill_flash'
const LIFETIME_MS = 5 * 60_000
/** Browsers silently drop a cookie of more than 4096 bytes, name and all. */
const LONGEST_VALUE = 3900
/** For a field's name and for its message, once the errors do not fit. */
const LONGEST_ERROR_TEXT = 400

/** What the last response left, and what this request has added so far. */
export function readFlash(ctx: Context): Flash {
  const exchange = exchangeOf(ctx)
  if (exchange.flash) return exchange.flash
  const cookie = ctx.cookies.get(COOKIE, { signed: false })
  const packed = cookie && unsign(cookie, COOKIE, exchange.view.appKey())
  const [expires = 0, flash = {}] = packed
    ? (parseJson(String(inflateRawSync(Buffer.from(packed, 'base64url')))) as [number, Flash])
    : []
  return (exchange.flash = expires > Date.now() ? flash : {})
}

/** Errors that do not fit are left out from the end: the client sees them once it has mended the others. */
export function addFlash(ctx: Context, added: Flash): void {
  const earlier = readFlash(ctx)
  const flash = { ...earlier, ...added, data: { ...earlier.data, ...added.data } }
  const key = exchangeOf(ctx).view.appKey()
  let packed = pack(flash, key)
  while (packed.length > LONGEST_VALUE) {
    flash.errors = shortened(flash.errors)
    packed = pack(flash, key)
  }
  exchangeOf(ctx).flash = flash
  ctx.cookies.set(COOKIE, packed, { ...cookieOptionsOf(ctx), maxAge: LIFETIME_MS })
}

function cookieOptionsOf(ctx: Context): SetOption {
  return { path: exchangeOf(ctx).view.basePath || '/', sameSite: 'lax', signed: false, overwrite: true }
}

function pack(flash: Flash, key: string): string {
  const compressed = deflateRawSync(stringify([Date.now() + LIFETIME_MS, flash]))
  return sign(compressed.toString('base64url'), COOKIE, key)
}

/** The first half of the errors, with their texts cut. Throws where that would change nothing. */
function shortened(errors: Flash['errors'] = {}): Flash['errors'] {
  const entries = Object.entries(errors)
  const isLong = (text: string): boolean => text.length > LONGEST_ERROR_TEXT
  if (entries.length <= 1 && !entries.flat().some(isLong)) {
    throw new Error('Flashed data must fit in a cookie of 4 KB')
  }
  const kept = entries.slice(0, Math.ceil(entries.length / 2))
  return Object.fromEntries(kept.map((texts) => texts.map((text) => text.slice(0, LONGEST_ERROR_TEXT))))
}

/** Reads the flash for the last time. */
export function takeFlash(ctx: Context): Flash {
  const flash = readFlash(ctx)
  if (Object.keys(flash).length > 0) {
    ctx.cookies.set(COOKIE, null, cookieOptionsOf(ctx))
  }
  return flash
}
