import { Stream, type Readable } from 'node:stream'
import { hasBigInt, stringify } from '../json.js'
import type { Context } from './context.js'
import { exchangeOf } from './exchange.js'

export const JSON_TYPE = 'application/json; charset=utf-8'
export const TEXT_TYPE = 'text/plain; charset=utf-8'
export const HTML_TYPE = 'text/html; charset=utf-8'

/** Where Koa keeps the body, and whether a status was chosen. A test pins both names. */
interface ResponseState {
  _body: unknown
  _explicitStatus: boolean | string | undefined
}

export function stateOf(ctx: Context): ResponseState {
  return ctx.response as unknown as ResponseState
}

/** The status that the app chose in Koa's way, or else 200. */
export function chosenStatus(ctx: Context): number {
  return stateOf(ctx)._explicitStatus ? ctx.res.statusCode : 200
}

/** Sets text, bytes or JSON data as Koa's setters would, without their guessing. */
export function setResponse(ctx: Context, status: number, type: string | undefined, body: unknown): void {
  const { res } = ctx
  if (res.headersSent) return
  const state = stateOf(ctx)
  const exchange = exchangeOf(ctx)
  if (state._explicitStatus) res.statusMessage = ''
  if (state._body !== undefined) {
    res.removeHeader('Content-Length')
    res.removeHeader('Content-Type')
  }
  res.statusCode = status
  state._explicitStatus = true
  state._body = body
  if (!exchange.observed) exchange.contentType = type
  else if (type) res.setHeader('Content-Type', type)
}

export function setJson(ctx: Context, status: number, value: unknown, type = JSON_TYPE): void {
  const isData = typeof value === 'object' && value !== null && !Buffer.isBuffer(value)
  setResponse(ctx, status, type, isData ? value : stringify(value))
  if (isData && exchangeOf(ctx).observed) makeSerialisable(ctx)
}

/** `Set-Cookie` and `Vary` add to what is set already; any other header replaces its namesake. */
export function setHeader(ctx: Context, name: string, value: string | string[]): void {
  const key = name.toLowerCase()
  if (key === 'set-cookie') ctx.append(name, value)
  else if (key === 'vary' && ctx.res.hasHeader(key)) ctx.set(name, joinedOnce([ctx.response.get(key), value]))
  else ctx.set(name, value)
}

function joinedOnce(lists: (string | string[])[]): string {
  const names = lists.flat().flatMap((list) => list.split(',').flatMap((name) => name.trim() || []))
  const isFirst = (name: string, at: number): boolean =>
    names.findIndex((other) => other.toLowerCase() === name.toLowerCase()) === at
  return names.includes('*') ? '*' : names.filter(isFirst).join(', ')
}

export function isStream(value: unknown): value is Readable {
  return value instanceof Stream || typeof (value as Partial<Readable> | null)?.pipe === 'function'
}

/** The bodies that Koa sends, but neither as JSON nor at once. */
export function isStreamed(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value)
  if (prototype === Object.prototype || prototype === Array.prototype) return false
  return (
    isStream(value) || value instanceof Blob || value instanceof ReadableStream || value instanceof Response
  )
}

/**
 * Middleware such as koa-compress calls `JSON.stringify(ctx.body)`, which refuses a bigint. Those that a
 * number holds exactly become numbers; with any other the body becomes its JSON text.
 */
export function makeSerialisable(ctx: Context): void {
  const state = stateOf(ctx)
  const exchange = exchangeOf(ctx)
  const body = state._body
  if (typeof body !== 'object' || body === null || isStreamed(body) || Buffer.isBuffer(body)) return
  // Middleware may have wrapped that text, taking it for the data.
  const value = exchange.exact ? unwrapped(body, exchange.exact) : body
  if (!hasBigInt(value)) return

  const text = stringify(value)
  const copy: unknown = JSON.parse(text)
  const isExact = JSON.stringify(copy) === text
  state._body = isExact ? copy : text
  if (!isExact) exchange.exact = { text, value }
}

function unwrapped(value: unknown, exact: { text: string; value: unknown }): unknown {
  if (value === exact.text) return exact.value
  if (typeof value !== 'object' || value === null || 'toJSON' in value) return value
  if (Array.isArray(value)) return value.map((item) => unwrapped(item, exact))
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unwrapped(item, exact)]))
}
