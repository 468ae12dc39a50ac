import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { notFound } from '../../errors.js'
import type { Stage } from '../../http/chain.js'
import type { Context } from '../../http/context.js'
import { exchangeOf } from '../../http/exchange.js'
import { ownUrl } from '../../http/addresses.js'
import { HTML_TYPE, JSON_TYPE, setResponse } from '../../http/response.js'
import { stringify } from '../../json.js'
import type { ApiInfo, ServingTools } from '../kind.js'
import { pageOf, POLICY, START_SCRIPT } from './page.js'

interface ServedFile {
  type: string
  body: string | Buffer
  etag: string
}

const SCRIPT_TYPE = 'text/javascript; charset=utf-8'

/** The same for every release. The build copies Swagger UI into `swagger-ui/`. */
const FIXED_FILES = new Map([
  ['start.js', madeOnce(SCRIPT_TYPE, async () => START_SCRIPT)],
  ['swagger-ui-bundle.js', madeOnce(SCRIPT_TYPE, () => readCopied('swagger-ui-bundle.js'))],
  ['swagger-ui.css', madeOnce('text/css; charset=utf-8', () => readCopied('swagger-ui.css'))],
])

/** Answers with the page, or with the file that the route's wildcard names. */
export function referenceFiles(
  info: ApiInfo,
  describeApp: ServingTools['describeApp'],
  wildcard: string,
): Stage {
  const description = madeOnce(JSON_TYPE, async () => stringify(await describeApp(info)))
  return async (ctx) => {
    const name = exchangeOf(ctx).texts[wildcard]
    if (!name) {
      ctx.set('Content-Security-Policy', POLICY)
      const [path = '/'] = ownUrl(ctx).split('?')
      return send(ctx, fileOf(HTML_TYPE, pageOf(info.title, path)))
    }
    const file = name === 'openapi.json' ? description : FIXED_FILES.get(name)
    if (!file) throw notFound()
    send(ctx, await file())
  }
}

function send(ctx: Context, { type, body, etag }: ServedFile): void {
  ctx.set({ ETag: etag, 'X-Content-Type-Options': 'nosniff' })
  // A browser asks each time, so the route's middleware has its say, and an edit shows at once.
  if (!ctx.res.hasHeader('Cache-Control')) ctx.set('Cache-Control', 'private, no-cache')
  setResponse(ctx, 200, type, body)
  if (ctx.fresh) setResponse(ctx, 304, undefined, undefined)
}

function fileOf(type: string, body: string | Buffer): ServedFile {
  return { type, body, etag: `W/"${createHash('sha256').update(body).digest('base64url')}"` }
}

/** A file that is made at its first request, and kept. If that fails, the next request tries again. */
function madeOnce(type: string, make: () => Promise<string | Buffer>): () => Promise<ServedFile> {
  let making: Promise<ServedFile> | undefined
  return () =>
    (making ??= make().then(
      (body) => fileOf(type, body),
      (error: unknown) => {
        making = undefined
        throw error
      },
    ))
}

function readCopied(name: string): Promise<Buffer> {
  return readFile(new URL(`./swagger-ui/${name}`, import.meta.url))
}
