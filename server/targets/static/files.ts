import type { Stats } from 'node:fs'
import { open, realpath, stat } from 'node:fs/promises'
import { extname, join, normalize, relative, sep } from 'node:path'
import parseRange from 'range-parser'
import { notFound, Refusal } from '../../errors.js'
import type { Stage } from '../../http/chain.js'
import type { Context } from '../../http/context.js'
import { exchangeOf } from '../../http/exchange.js'
import { setRedirect } from '../../http/redirect.js'
import { ownUrl } from '../../http/addresses.js'
import { isInside } from '../../manifest/layout.js'
import type { PlannedRoute } from '../../planned.js'
import { wildcardOf } from '../../routing/path.js'
import { belongsElsewhere, INDEX_FILE, type FileNames } from './guard.js'

interface Served {
  folder: string
  /** The `Cache-Control` of a file that is found. */
  caching: string | undefined
  spa: boolean
}

type Found = FileNames & { path: string }

/** What `parseRange` gives in place of ranges. */
const UNSATISFIABLE = -1
const MALFORMED = -2

/** Serves the file that a wildcard names. It sets `ctx.body`, so middleware treats it like any response. */
export function staticFiles({ folder, caching, spa }: Served, route: PlannedRoute): Stage {
  const wildcard = wildcardOf(route.segments) ?? ''
  const find = (wanted: string): Promise<Found | undefined> => locate(folder, wanted).catch(() => undefined)
  return async (ctx) => {
    const hit = await find(exchangeOf(ctx).texts[wildcard] ?? '')
    const file = hit ?? (spa && wantsPage(ctx) ? await find(INDEX_FILE) : undefined)
    if (!file || belongsElsewhere(ctx, route, file)) throw notFound()
    const isFolder = file.named.length > file.asked.length
    if (isFolder && sendsToFolder(ctx)) return
    // The page of an app names the files of its newest build, so it must be asked for each time.
    const isAppPage = spa && file.named.join('/') === INDEX_FILE
    if (isAppPage && !hit) ctx.set('Cache-Control', 'no-cache')
    else if (caching && !isAppPage) ctx.set('Cache-Control', caching)
    // The size and the bytes come from one open file, even if it is replaced meanwhile.
    const handle = await open(file.path)
    try {
      const range = setFileHeaders(ctx, await handle.stat(), extname(file.named.at(-1)!))
      if (range) ctx.body = handle.createReadStream(range)
      else await handle.close()
    } catch (error) {
      await handle.close()
      throw error
    }
  }
}

/** `Accept` must name HTML. A browser asks for a script with a wildcard, and a missing script must be a 404. */
function acceptsHtml(ctx: Context): boolean {
  ctx.vary('Accept')
  return /\btext\/html\b/i.test(ctx.get('Accept'))
}

function wantsPage(ctx: Context): boolean {
  return (ctx.method === 'GET' || ctx.method === 'HEAD') && acceptsHtml(ctx)
}

/** A browser resolves a page's relative links against the folder only if the URL ends in a slash. */
function sendsToFolder(ctx: Context): boolean {
  const [path = '', ...query] = ownUrl(ctx).split('?')
  if (path.endsWith('/')) return false
  if (!acceptsHtml(ctx)) return false
  setRedirect(ctx, 301, [`${path}/`, ...query].join('?'))
  ctx.set('Cache-Control', 'no-cache')
  return true
}

/** `.well-known` is where other services look for a site's proofs and settings. */
function isHidden(step: string): boolean {
  return step.startsWith('.') && step !== '.well-known'
}

async function locate(folder: string, wanted: string): Promise<Found | undefined> {
  if (wanted.split(/[\\/]/).some(isHidden)) return undefined
  const asked = normalize(`/${wanted}`).split(sep).filter(Boolean)
  const named = (await stat(join(folder, wanted))).isDirectory() ? [...asked, INDEX_FILE] : asked
  const name = join(folder, ...named)
  const [root, path, stats] = await Promise.all([realpath(folder), realpath(name), stat(name)])
  // A link may lead into `..data`, as in a mounted ConfigMap, but not to a dotfile.
  const real = relative(root, path)
    .split(sep)
    .filter((step) => !step.startsWith('..'))
  const hidden = real.some(isHidden)
  return stats.isFile() && isInside(root, path) && !hidden ? { path, asked, named, real } : undefined
}

/** Sets the status and headers, and gives the bytes to send, if any. */
function setFileHeaders(
  ctx: Context,
  stats: Stats,
  extension: string,
): { start: number; end: number } | undefined {
  const { size } = stats
  ctx.status = 200
  ctx.type = extension
  if (!ctx.type) ctx.type = 'application/octet-stream'
  ctx.etag = `"${size.toString(16)}-${Math.round(stats.mtimeMs).toString(16)}"`
  ctx.lastModified = stats.mtime
  ctx.set('Accept-Ranges', 'bytes')
  if (!ctx.res.hasHeader('Cache-Control')) ctx.set('Cache-Control', 'no-cache')
  if (!meetsPreconditions(ctx)) throw new Refusal('precondition_failed', 'Precondition failed')
  if (ctx.fresh) {
    ctx.status = 304
    return
  }

  const range = ctx.method === 'GET' ? requestedRange(ctx, size) : undefined
  if (range) {
    ctx.status = 206
    ctx.set('Content-Range', `bytes ${range.start}-${range.end}/${size}`)
  }
  const { start, end } = range ?? { start: 0, end: size - 1 }
  if (size === 0) ctx.body = ''
  ctx.length = end - start + 1
  return size === 0 || ctx.method === 'HEAD' ? undefined : { start, end }
}

/** RFC 9110, section 13.2.2: a weak tag never matches, and a date counts only where there is no tag. */
function meetsPreconditions(ctx: Context): boolean {
  const tags = ctx.get('If-Match')
  if (tags) return tags.split(',').some((tag) => ['*', ctx.response.get('ETag')].includes(tag.trim()))
  const hasChanged =
    Date.parse(ctx.response.get('Last-Modified')) > Date.parse(ctx.get('If-Unmodified-Since'))
  return !hasChanged
}

function requestedRange(ctx: Context, size: number): { start: number; end: number } | undefined {
  const header = ctx.get('Range')
  const condition = ctx.get('If-Range')
  const current = [ctx.response.get('ETag'), ctx.response.get('Last-Modified')]
  if (!header.startsWith('bytes=') || (condition && !current.includes(condition))) return undefined
  // A suffix that is longer than the file means all of it.
  if (Number(/^bytes=-(\d+)$/.exec(header)?.[1]) > size) return undefined
  const ranges = parseRange(size, header, { combine: true })
  if (ranges === UNSATISFIABLE) {
    ctx.set('Content-Range', `bytes */${size}`)
    throw new Refusal('range_not_satisfiable', 'Range not satisfiable')
  }
  return ranges !== MALFORMED && ranges.length === 1 ? ranges[0] : undefined
}
