// The admin port: health, metrics and a page that shows what is live.

import { readdirSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import type { AddressInfo } from 'node:net'
import { Readable } from 'node:stream'
import Koa from 'koa'
import { openApiOf } from '../describe/openapi.js'
import { readTables } from '../describe/tables.js'
import { Report } from '../diagnostics/report.js'
import { replaceUnreadableTarget } from '../http/request-target.js'
import { HttpServer, type Address } from '../http/server.js'
import { stringify } from '../json.js'
import { credentialsIn, secretMatcher } from '../http/credentials.js'
import type { Server } from '../process/local-server.js'
import type { Resources } from '../release/resources.js'
import type { Reloader } from '../reload/reloader.js'
import { Metrics } from './metrics.js'
import { Overview } from './overview.js'
import { questionsOf, type Question } from './questions.js'
import { answerRollback } from './rollback.js'
import { Unanswerable } from './unanswerable.js'

const LOOPBACK = /^(127(\.\d+){3}|\[?::1\]?|::ffff:127(\.\d+){3}|(.+\.)?localhost)$/i
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  "img-src 'self'",
  "frame-ancestors 'none'",
  "base-uri 'none'",
  "form-action 'none'",
  "require-trusted-types-for 'script'",
].join('; ')
const PAGE_FOLDER = new URL('./page/', import.meta.url)

type Answer = (ctx: Koa.Context) => unknown

const ROLLBACK = '/rollback'

/** The admin port: probes, metrics, a page, and the way back to an earlier release. */
export class Admin {
  readonly metrics = new Metrics()
  readonly #probes = new Map<string, Answer>()
  readonly #private = new Map<string, Answer>()
  #hasRelease = false
  #hasToken = false

  follow(reloader: Reloader, server: Server, resources: Resources): void {
    reloader.once('reloaded', () => (this.#hasRelease = true))
    const overview = new Overview(reloader)
    const { metrics } = this
    metrics.follow(reloader)
    const json =
      (read: Question): Answer =>
      async (ctx) => {
        ctx.type = 'json'
        try {
          ctx.body = stringify(await read(new URLSearchParams(ctx.querystring)))
        } catch (error) {
          if (!(error instanceof Unanswerable)) throw error
          ctx.status = error.status
          ctx.body = { error: error.message }
        }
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
      '/releases',
      json(() => reloader.history.list),
    )
    this.#private.set(ROLLBACK, (ctx) => answerRollback(ctx, reloader))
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
      json(async () => {
        const { plan } = reloader.release
        return openApiOf(plan, await readTables(plan, resources, new Report()), {
          basePath: resources.basePath,
        })
      }),
    )
    this.#private.set('/metrics', async (ctx) => {
      await server.flush()
      ctx.set('Content-Type', metrics.registry.contentType)
      ctx.body = Readable.from(metrics.text())
    })
    const { traffic } = metrics
    const questions = questionsOf({ reloader, resources, overview, traffic, hasToken: () => this.#hasToken })
    for (const [path, question] of Object.entries(questions)) this.#private.set(path, json(question))
    for (const file of readdirSync(PAGE_FOLDER)) {
      this.#private.set(file === 'index.html' ? '/' : `/${file}`, async (ctx) => {
        ctx.type = file
        ctx.body = await readFile(new URL(file, PAGE_FOLDER))
      })
    }
  }

  /** Gives the URL. The port stays open until the process ends, so that probes can see it drain. */
  async listen(address: Address, token: string | undefined): Promise<string> {
    const isToken = secretMatcher(token ? [token] : [])
    this.#hasToken = Boolean(token)
    let onLoopback = false
    const koa = new Koa().use((ctx) => {
      replaceUnreadableTarget(ctx)
      ctx.set({
        'Content-Security-Policy': POLICY,
        'X-Content-Type-Options': 'nosniff',
        'Cache-Control': 'no-store',
      })
      const answer = this.#probes.get(ctx.path) ?? this.#private.get(ctx.path)
      // A page elsewhere can point a name of its own at 127.0.0.1, so the name must be a loopback one too.
      const isLocal = onLoopback && LOOPBACK.test(ctx.hostname)
      // A browser repeats a password by itself, on any site's behalf, and never a Bearer header.
      if (ctx.path === ROLLBACK && !isToken(credentialsIn(ctx.get('Authorization'), 'Bearer') ?? '')) {
        return refuseRollback(ctx, token !== undefined)
      }
      if (!this.#probes.has(ctx.path) && !(token ? isToken(tokenIn(ctx)) : isLocal)) {
        return refuse(ctx, token !== undefined)
      }
      if (!this.#probes.has(ctx.path) && !this.#hasRelease) return answerStarting(ctx)
      const methods = ctx.path === ROLLBACK ? ['POST'] : ['GET', 'HEAD']
      if (!answer || methods.includes(ctx.method)) return answer?.(ctx)
      ctx.set('Allow', methods.join(', '))
      ctx.status = 405
    })
    // A scraper that leaves in the middle of the metrics is no failure of the server.
    koa.silent = true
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

function refuseRollback(ctx: Koa.Context, hasToken: boolean): void {
  ctx.status = 401
  ctx.set('WWW-Authenticate', 'Bearer')
  const remedy = hasToken ? 'as a Bearer header' : 'and this server was started without --admin-token'
  ctx.body = { error: `A rollback needs the admin token, ${remedy}` }
}

function answerStarting(ctx: Koa.Context): void {
  ctx.status = 503
  ctx.body = { error: 'The first release has not loaded yet' }
}
