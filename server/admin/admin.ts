import { readFile } from 'node:fs/promises'
import type { AddressInfo } from 'node:net'
import Koa from 'koa'
import { openApiOf } from '../generate/openapi.js'
import { stringify } from '../json.js'
import { HttpServer, type Address } from '../http/server.js'
import { credentialsIn, secretMatcher } from '../middleware/credentials.js'
import type { Server } from '../process/local-server.js'
import type { Reloader } from '../release/reloader.js'
import { Metrics } from './metrics.js'
import { Overview } from './overview.js'

const LOOPBACK = /^(127(\.\d+){3}|\[?::1\]?|::ffff:127(\.\d+){3}|(.+\.)?localhost)$/i
const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; frame-ancestors 'none'"
const PAGE_FILES = {
  '/': 'index.html',
  '/page.js': 'page.js',
  '/page.css': 'page.css',
  '/icon.svg': 'icon.svg',
}

type Answer = (ctx: Koa.Context) => unknown

/** The admin port: probes, metrics and a read-only page. */
export class Admin {
  readonly metrics = new Metrics()
  readonly #probes = new Map<string, Answer>()
  readonly #private = new Map<string, Answer>()

  follow(reloader: Reloader, server: Server): void {
    const overview = new Overview(reloader)
    const { metrics } = this
    metrics.follow(reloader)
    const json =
      (read: () => unknown): Answer =>
      async (ctx) => {
        ctx.type = 'json'
        ctx.body = stringify(await read())
      }
    this.#probes.set('/healthz', (ctx) => (ctx.body = 'ok'))
    this.#probes.set('/readyz', (ctx) =>
      Object.assign(ctx, server.ready ? { body: 'ok' } : { status: 503, body: 'not ready' }),
    )
    this.#private.set(
      '/status',
      json(() => overview.status),
    )
    this.#private.set(
      '/activity.json',
      json(() => overview.activity),
    )
    this.#private.set(
      '/routes.json',
      json(() => overview.table()),
    )
    this.#private.set(
      '/openapi.json',
      json(() => openApiOf(reloader.release.plan)),
    )
    this.#private.set('/metrics', async (ctx) => {
      await server.flush()
      ctx.set('Content-Type', metrics.registry.contentType)
      ctx.body = await metrics.registry.metrics()
    })
    for (const [path, file] of Object.entries(PAGE_FILES)) {
      this.#private.set(path, async (ctx) => {
        ctx.type = file
        ctx.body = await readFile(new URL(`./page/${file}`, import.meta.url))
      })
    }
  }

  /** Gives the URL. The port stays open until the process ends, so that probes can see it drain. */
  async listen(address: Address, token: string | undefined): Promise<string> {
    const isToken = secretMatcher(token ? [token] : [])
    let onLoopback = false
    const koa = new Koa().use((ctx) => {
      ctx.set({
        'Content-Security-Policy': POLICY,
        'X-Content-Type-Options': 'nosniff',
        'Cache-Control': 'no-store',
      })
      const answer = this.#probes.get(ctx.path) ?? this.#private.get(ctx.path)
      // A page elsewhere can point a name of its own at 127.0.0.1, so the name must be a loopback one too.
      const isLocal = onLoopback && LOOPBACK.test(ctx.hostname)
      if (!this.#probes.has(ctx.path) && !(token ? isToken(tokenIn(ctx)) : isLocal))
        return refuse(ctx, token !== undefined)
      if (!answer || ctx.method === 'GET' || ctx.method === 'HEAD') return answer?.(ctx)
      ctx.set('Allow', 'GET, HEAD')
      ctx.status = 405
    })
    const { server, url } = await HttpServer.listen(koa.callback(), address)
    onLoopback = LOOPBACK.test((server.address() as AddressInfo).address)
    return url
  }
}

/** Prometheus sends a bearer token, and a browser asks for a password. */
function tokenIn(ctx: Koa.Context): string {
  const header = ctx.get('Authorization')
  const basic = Buffer.from(credentialsIn(header, 'Basic') ?? '', 'base64').toString()
  return credentialsIn(header, 'Bearer') ?? basic.slice(basic.indexOf(':') + 1)
}

function refuse(ctx: Koa.Context, hasToken: boolean): void {
  ctx.status = 401
  ctx.set('WWW-Authenticate', hasToken ? 'Basic realm="Waybill admin", charset="UTF-8"' : 'Bearer')
  ctx.body = { error: hasToken ? 'The admin token is needed' : 'Beyond loopback this needs --admin-token' }
}
