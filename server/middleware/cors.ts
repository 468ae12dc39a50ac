import type koaCors from '@koa/cors'
import type { BuiltInOptions } from '../../schemas/built-ins.js'
import type { Middleware } from '../http/context.js'
import { lazyLoader } from '../lazy.js'
import { parseDuration } from '../manifest/units.js'
import { OptionError, type BuiltIn, type WrittenOptions } from './kind.js'
import { gainedValue } from './options.js'

const load = lazyLoader(import.meta.url)

export const cors: BuiltIn<BuiltInOptions<'cors'>> = {
  create,
  answersPreflight: true,
  trustedOrigins: ({ origin, credentials }) => (credentials ? [origin].flat().map(originOf) : []),
  // Such an origin's pages can act as a user who is logged in, which no other option of `cors` changes.
  loosened: (before, after) =>
    gainedValue(withCredentials(before), withCredentials(after))
      ? ['`cors` lets another origin send credentials']
      : [],
}

function withCredentials({ origin, credentials = false }: WrittenOptions): unknown {
  return credentials === false ? [] : origin
}

function create(options: BuiltInOptions<'cors'>): Middleware {
  const { credentials = false, maxAge } = options
  const origins = new Set([options.origin].flat().map(originOf))
  if (origins.has('*') && credentials) {
    throw new OptionError(
      'origin',
      '`origin: "*"` with `credentials` would let every site act as your users; list the origins',
    )
  }
  const listOf = (option: 'methods' | 'headers' | 'exposeHeaders'): string | undefined => {
    const list = options[option] === undefined ? undefined : [options[option]].flat().join(',')
    if (list === undefined || /^[\w*, -]*$/.test(list)) return list
    throw new OptionError(option, `\`${option}\` must be a list of names`)
  }
  return load<typeof koaCors>('@koa/cors')({
    origin: origins.has('*') ? '*' : (ctx) => (origins.has(ctx.get('Origin')) ? ctx.get('Origin') : ''),
    credentials,
    allowMethods: listOf('methods')?.toUpperCase() ?? 'GET,HEAD,POST,PUT,PATCH,DELETE',
    allowHeaders: listOf('headers'),
    exposeHeaders: listOf('exposeHeaders'),
    maxAge: maxAge === undefined ? undefined : String(secondsOf(maxAge)),
    // Waybill keeps the headers of an error response anyway.
    keepHeadersOnError: false,
  }) as Middleware
}

function secondsOf(maxAge: number | string): number {
  return typeof maxAge === 'string' ? Math.ceil(parseDuration(maxAge)! / 1000) : maxAge
}

/** As a browser would send it: a trailing slash or a capital letter would otherwise never match. */
function originOf(written: string): string {
  if (written === '*') return written
  const url = URL.parse(written)
  if (url?.host && !url.host.includes('*') && /^\/?$/.test(url.pathname + url.search)) {
    return `${url.protocol}//${url.host}`
  }
  throw new OptionError('origin', 'an `origin` is `*`, or a scheme and host such as `https://app.example`')
}
