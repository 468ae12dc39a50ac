import { fillUrl, withQuery, type UrlValues } from '../routing/url.js'
import { urlBuilderOf } from './addresses.js'
import type { Context, RouteName, RouteParams } from './context.js'
import { exchangeOf } from './exchange.js'
import { addFlash } from './flash.js'
import { Reply } from './reply.js'
import { setResponse } from './response.js'

type Destination = (ctx: Context, params: UrlValues) => string

/** The key of a session under which `auth` keeps the URL that a stranger asked for. */
export const INTENDED_URL = 'url.intended'

export class Redirect extends Reply {
  readonly #params = new Map<string, unknown>()
  readonly #query = new Map<string, unknown>()
  readonly #flashed = new Map<string, unknown>()

  /** @internal */
  constructor(private readonly destination: Destination) {
    super()
  }

  /** Gives a path parameter its value. */
  with(name: string, value: unknown): this {
    this.#params.set(name, value)
    return this
  }

  /** Adds to the query string. A list, or a second call, repeats the key. */
  query(name: string, value: unknown): this {
    this.#query.set(name, this.#query.has(name) ? [this.#query.get(name), value].flat() : value)
    return this
  }

  /** Leaves a value for the next Inertia page, which has it under `flash`. */
  flash(name: string, value: unknown): this {
    this.#flashed.set(name, value)
    return this
  }

  /** 301 instead of 302. */
  permanent(): this {
    return this.status(301)
  }

  /** @internal */
  protected fill(ctx: Context, chosen: number | undefined): void {
    const url = this.destination(ctx, Object.fromEntries(this.#params))
    if (this.#flashed.size > 0) addFlash(ctx, { data: Object.fromEntries(this.#flashed) })
    setRedirect(ctx, chosen ?? 302, withQuery(url, Object.fromEntries(this.#query)))
  }
}

export function setRedirect(ctx: Context, status: number, url: string): void {
  // A browser reads a backslash as a slash, so `/\host` would leave the site.
  ctx.set('Location', url.toWellFormed().replace(/[^!-~]|["<>\\`]|%(?![\da-f]{2})/giu, encodeURIComponent))
  setResponse(ctx, status, undefined, '')
}

/** The page that the request came from, if that is on this origin. */
export function previousUrl(ctx: Context): string | undefined {
  const url = URL.parse(ctx.get('Referer'), 'http://relative.invalid')
  if (!ctx.get('Referer') || !url || !/^https?:$/.test(url.protocol)) return undefined
  if (url.host !== ctx.host.toLowerCase() && url.host !== 'relative.invalid') return undefined
  return url.pathname.replace(/^\/+/, '/') + url.search
}

/**
 * @example
 * return redirect.route('users.show').with('id', user.id).query('tab', 'posts')
 */
export const redirect = {
  to(url: string): Redirect {
    return new Redirect((_ctx, params) => fillUrl(String(url), params))
  },

  route<Name extends RouteName>(name: Name, params?: RouteParams<Name>): Redirect {
    return new Redirect((ctx, more) => urlBuilderOf(ctx)(name, { ...params, ...more }))
  },

  /** To the page that the request came from, never to another site. */
  back(fallback = '/'): Redirect {
    return new Redirect((ctx) => previousUrl(ctx) ?? fallback)
  },

  /** To the URL from which `auth` sent the browser to log in. */
  intended(fallback = '/'): Redirect {
    return new Redirect((ctx) => {
      const { session } = exchangeOf(ctx)
      const url = session?.get<string>(INTENDED_URL)
      session?.forget(INTENDED_URL)
      return url ?? fallback
    })
  },
}
