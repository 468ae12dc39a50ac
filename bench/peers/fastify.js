import Fastify from 'fastify'
import { addList } from './fastify-list.js'
import { openDatabase, setting, userSchema, withColons } from './setting.js'

const { work, routes, port, upstream, hasSchemas = true } = setting
const app = Fastify()
const db = await openDatabase()
const text = { type: 'string' }
const integer = { type: 'integer' }
const answering = (properties) => ({ 200: { type: 'object', properties } })

if (!hasSchemas) app.addHook('onRoute', ({ schema }) => delete schema?.response)

if (work === 'middleware') {
  app.decorateRequest('user', null).decorateRequest('locale', null)
  app.addHook('onRequest', async (request, reply) => void reply.header('X-Served-By', 'bench'))
  app.addHook('onRequest', async (request) => void (request.user = request.headers.authorization ?? 'guest'))
  app.addHook(
    'onRequest',
    async (request) => void (request.locale = request.headers['accept-language'] ?? 'en'),
  )
}

const show = ({ params }) => ({ owner: params.p0, repo: params.p1, found: true })
const response = answering({ owner: text, repo: text, found: { type: 'boolean' } })
for (const [at, { method, path }] of routes.entries()) {
  const schema = work === 'rules' ? { body: userSchema(100 + at) } : { response }
  app.route({ method, url: withColons(path), schema, handler: show })
}
if (work === 'post') {
  const schema = { body: userSchema(), response: answering({ name: text, email: text, age: integer }) }
  for (const url of ['/bench/users', '/bench/teams/:team/users'])
    app.post(url, { schema }, ({ body }) => body)
}
if (db) {
  const schema = {
    params: { type: 'object', properties: { id: integer } },
    response: answering({ id: integer, name: text, email: text }),
  }
  app.get('/bench/users/:id', { schema }, async ({ params }, reply) => {
    return (
      (await db('bench_users').where({ id: params.id }).first()) ??
      reply.code(404).send({ error: 'user not found' })
    )
  })
}
if (work.startsWith('list')) addList(app, db)
if (upstream)
  await app.register(import('@fastify/http-proxy'), { upstream, prefix: '/far', rewritePrefix: '/far' })
await app.listen({ port, host: '127.0.0.1' })
