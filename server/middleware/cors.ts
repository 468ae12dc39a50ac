import cors from '@koa/cors'
import type { BuiltInOptions } from '../../schemas/built-ins.js'
import type { Middleware } from '../http/context.js'
import { parseDuration } from '../manifest/units.js'
import { OptionError, type Create } from './built-in.js'

export const create: Create<BuiltInOptions<'cors'>> = (options) => {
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
  return cors({
    origin: origins.has('*') ? '*' : (ctx) => (origins.has(ctx.get('Origin')) ? ctx.get('Origin') : ''),
    credentials,
    allowMethods: listOf('methods')?.toUpperCase() ?? 'GET,HEAD,POST,PUT,PATCH,DELETE',
    allowHeaders: listOf('headers'),
    exposeHeaders: listOf('exposeHeaders'),
    maxAge:
      maxAge === undefined
        ? undefined
        : String(typeof maxAge === 'string' ? Math.ceil(parseDuration(maxAge)! / 1000) : maxAge),
    // Waybill keeps the headers of an error response anyway.
    keepHeadersOnError: false,
  }) as Middleware
}

/** As a browser would send it: a trailing slash or a capital letter would otherwise never match. */
function originOf(written: string): string {
  if (written === '*') return written
  const url = URL.parse(written)
  if (url?.host && !url.host.includes('*') && /^\/?$/.test(url.pathname + url.search))
    return `${url.protocol}//${url.host}`
  throw new OptionError('origin', 'an `origin` is `*`, or a scheme and host such as `https://app.example`')
}
