import type { Stats } from 'node:fs'
import { open, realpath, stat } from 'node:fs/promises'
import { extname, join, relative, sep } from 'node:path'
import parseRange from 'range-parser'
import { isInside } from '../manifest/layout.js'
import type { Stage } from './chain.js'
import type { Context } from './context.js'
import { notFound, Refusal } from '../errors.js'
import { exchangeOf } from './exchange.js'

/** Serves the file that a wildcard names. It sets `ctx.body`, so middleware treats it like any response. */
export function staticFiles(folder: string, wildcard: string): Stage {
  return async (ctx) => {
    const file = await locate(folder, exchangeOf(ctx).texts[wildcard] ?? '').catch(() => undefined)
    if (!file) throw notFound()
    // The size and the bytes come from one open file, even if it is replaced meanwhile.
    const handle = await open(file.path)
    try {
      const range = describe(ctx, await handle.stat(), extname(file.name))
      if (range) ctx.body = handle.createReadStream(range)
      else await handle.close()
    } catch (error) {
      await handle.close()
      throw error
    }
  }
}

async function locate(folder: string, wanted: string): Promise<{ name: string; path: string } | undefined> {
  if (wanted.split(/[\\/]/).some((step) => step.startsWith('.'))) return undefined
  let name = join(folder, wanted)
  if ((await stat(name)).isDirectory()) name = join(name, 'index.html')
  const [root, path, stats] = await Promise.all([realpath(folder), realpath(name), stat(name)])
  // A link may lead into `..data`, as in a mounted ConfigMap, but not to a dotfile.
  const hidden = relative(root, path)
    .split(sep)
    .some((step) => /^\.(?!\.)/.test(step))
  return stats.isFile() && isInside(root, path) && !hidden ? { name, path } : undefined
}

/** Sets the status and headers, and gives the bytes to send, if any. */
function describe(ctx: Context, stats: Stats, extension: string): { start: number; end: number } | undefined {
  const { size } = stats
  ctx.status = 200
  ctx.type = extension
  if (!ctx.type) ctx.type = 'application/octet-stream'
  ctx.etag = `"${size.toString(16)}-${Math.round(stats.mtimeMs).toString(16)}"`
  ctx.lastModified = stats.mtime
  ctx.set('Accept-Ranges', 'bytes')
  if (!ctx.res.hasHeader('Cache-Control')) ctx.set('Cache-Control', 'no-cache')
  if (ctx.fresh) return void (ctx.status = 304)

  const range = requestedRange(ctx, size)
  if (range) {
    ctx.status = 206
    ctx.set('Content-Range', `bytes ${range.start}-${range.end}/${size}`)
  }
  const { start, end } = range ?? { start: 0, end: size - 1 }
  if (size === 0) ctx.body = ''
  ctx.length = end - start + 1
  return size === 0 || ctx.method === 'HEAD' ? undefined : { start, end }
}

function requestedRange(ctx: Context, size: number): { start: number; end: number } | undefined {
  const header = ctx.get('Range')
  const condition = ctx.get('If-Range')
  const current = [ctx.response.get('ETag'), ctx.response.get('Last-Modified')]
  if (!header.startsWith('bytes=') || (condition && !current.includes(condition))) return undefined
  // A suffix that is longer than the file means all of it.
  if (Number(/^bytes=-(\d+)$/.exec(header)?.[1]) > size) return undefined
  const ranges = parseRange(size, header, { combine: true })
  if (ranges === -1) {
    ctx.set('Content-Range', `bytes */${size}`)
    throw new Refusal('range_not_satisfiable', 'Range not satisfiable')
  }
  return ranges !== -2 && ranges.length === 1 ? ranges[0] : undefined
}
