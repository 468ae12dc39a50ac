import type Koa from 'koa'

const SLASH = 47
const BACKSLASH = 92

/** A path, with no fragment, in which Node's URL parser could find no host to throw for. */
function isPlain(url: string): boolean {
  const mayNameHost = url.charCodeAt(1) === SLASH || url.charCodeAt(1) === BACKSLASH
  return url.charCodeAt(0) === SLASH && !mayNameHost && !url.includes('#')
}

/** The path of a request, or nothing for a target that is no URL, such as `http://[/x`. */
export function pathOf(ctx: Pick<Koa.Context, 'req' | 'path'>): string | undefined {
  const url = ctx.req.url ?? '/'
  if (isPlain(url)) {
    const query = url.indexOf('?')
    return query === -1 ? url : url.slice(0, query)
  }
  try {
    return ctx.path ?? ''
  } catch {
    return undefined
  }
}

/**
 * Koa parses the URL at each look at `ctx.path` or `ctx.query`, in any middleware, and throws if it cannot.
 * Such a target is replaced by a path that can be read and is refused; `ctx.originalUrl` keeps what was sent.
 */
export function replaceUnreadableTarget(ctx: Pick<Koa.Context, 'req' | 'path'>): void {
  const { url = '/' } = ctx.req
  if (!isPlain(url) && pathOf(ctx) === undefined) ctx.req.url = '/%'
}
