import { json } from 'node:stream/consumers'
import Router from '@koa/router'
import { Ajv } from 'ajv'
import addFormats from 'ajv-formats'
import Koa from 'koa'
import { openDatabase, setting, userSchema, withColons } from './setting.js'

const { work, routes, port } = setting
const app = new Koa()
const router = new Router({ exclusive: true })
const db = await openDatabase()
const validate = addFormats(new Ajv({ removeAdditional: true })).compile(userSchema())

if (work === 'middleware') {
  app.use(async (ctx, next) => {
    ctx.set('X-Served-By', 'bench')
    await next()
  })
  app.use(async (ctx, next) => {
    ctx.state.user = ctx.headers.authorization ?? 'guest'
    await next()
  })
  app.use(async (ctx, next) => {
    ctx.state.locale = ctx.headers['accept-language'] ?? 'en'
    await next()
  })
}

for (const { method, path } of routes) {
  router[method.toLowerCase()](withColons(path), (ctx) => {
    ctx.body = { owner: ctx.params.p0, repo: ctx.params.p1, found: true }
  })
}
router.post(['/bench/users', '/bench/teams/:team/users'], async (ctx) => {
  const body = await json(ctx.req)
  ctx.assert(validate(body), 422)
  ctx.body = body
})
router.get('/bench/users/:id', async (ctx) => {
  ctx.body =
    (await db('bench_users')
      .where({ id: Number(ctx.params.id) })
      .first()) ?? ctx.throw(404)
})
// The load generator cuts its connections when its time is up.
app.silent = true
app.use(router.routes()).listen(port, '127.0.0.1')
