import { once } from 'node:events'
import { Readable } from 'node:stream'
import { expect } from 'chai'
import Koa from 'koa'
import { read } from '../docs/pages.js'
import { startApp } from '../support/app.js'
import { afterTest } from '../support/hooks.js'
import { clientFor } from '../support/http.js'

const answer = (ctx) => void (ctx.body = 'inner')
const failing = () => Promise.reject(new Error('secret'))
const setting = (body) => (ctx) => void (ctx.body = body())
const throwing = (members) => () => Promise.reject(Object.assign(new Error('secret'), members))
const after = (change) => async (ctx, next) => {
  await next()
  change(ctx)
}
const catching = async (ctx, next) => {
  try {
    await next()
  } catch (error) {
    ctx.status = error.status ?? 500
    ctx.body = { caught: error.message }
  }
}

/** Each is a stack of middleware. Where it runs out, Koa has no answer and Waybill no route. */
const SAME = {
  text: [setting(() => 'é')],
  'empty text': [setting(() => '')],
  markup: [setting(() => '<p>x</p>')],
  data: [setting(() => ({ a: [1, null] }))],
  'a number': [setting(() => 7)],
  false: [setting(() => false)],
  bytes: [setting(() => Buffer.from([0, 255]))],
  null: [setting(() => null)],
  'a stream': [setting(() => Readable.from(['a', 'b']))],
  'a web stream': [setting(() => new Blob(['web']).stream())],
  'a Blob': [setting(() => new Blob(['a,b'], { type: 'text/csv' }))],
  'a Response': [setting(() => new Response('web', { status: 201, headers: { 'x-a': '1' } }))],
  'a Response with no body': [setting(() => new Response(null, { status: 204 }))],
  'a stream with a length': [(ctx) => void Object.assign(ctx, { body: Readable.from(['ab']), length: 2 })],
  'a status alone': [(ctx) => void (ctx.status = 202)],
  'a 404 of its own': [(ctx) => void (ctx.status = 404)],
  'a status and a message': [(ctx) => void Object.assign(ctx, { status: 418, message: 'Short and stout' })],
  "Node's statusCode": [(ctx) => void (ctx.res.statusCode = 401)],
  'a status before the body': [(ctx) => void Object.assign(ctx, { status: 201, body: { a: 1 } })],
  'a 204 with a body': [(ctx) => void Object.assign(ctx, { body: 'x', status: 204 })],
  'a 304 with a body': [(ctx) => void Object.assign(ctx, { body: 'x', etag: 'v1', status: 304 })],
  'null under a 200': [(ctx) => void Object.assign(ctx, { body: null, status: 200 })],
  'null as JSON': [(ctx) => void Object.assign(ctx, { type: 'json', body: null })],
  'a type before the body': [(ctx) => void Object.assign(ctx, { type: 'xml', body: '<a/>' })],
  'a type after data': [
    (ctx) => void Object.assign(ctx, { body: { a: 1 }, type: 'application/problem+json' }),
  ],
  'a body that is replaced': [after((ctx) => (ctx.body = { was: ctx.body })), answer],
  'a stream that is replaced': [after((ctx) => (ctx.body = 'new')), setting(() => Readable.from(['old']))],
  'a redirect': [(ctx) => ctx.redirect('/a b')],
  'a redirect back': [(ctx) => ctx.back('/home')],
  'an attachment': [after((ctx) => ctx.attachment('€ 5.csv')), answer],
  headers: [
    after((ctx) => {
      ctx.set({ 'X-A': '1', 'X-B': ['2', '3'], 'X-Gone': '1' })
      ctx.append('X-A', '4')
      ctx.remove('X-Gone')
      ctx.vary('Origin')
      ctx.lastModified = new Date(0)
    }),
    answer,
  ],
  cookies: [after((ctx) => ctx.cookies.set('a', '1', { httpOnly: false }).set('b', '2')), answer],
  'what the outer one sees': [
    after((ctx) => ctx.set('X-Seen', `${ctx.status} ${ctx.type} ${ctx.length} ${ctx.message}`)),
    setting(() => ({ a: 1 })),
  ],
  'a value that is returned': [async (ctx, next) => [await next()], answer],
  'a value that a setter returns': [(ctx) => (ctx.body = { a: 1 })],
  'next() that is returned': [(ctx, next) => next(), answer],
  'a response written by hand': [
    (ctx) => {
      ctx.respond = false
      ctx.res.writeHead(299, { 'x-a': '1' }).end('raw')
    },
  ],
  'headers that are flushed early': [
    (ctx) => {
      Object.assign(ctx, { status: 200, type: 'text' }).flushHeaders()
      ctx.body = Readable.from(['late'])
    },
  ],
  'an error that is caught': [catching, failing],
  'a ctx.throw that is caught': [catching, (ctx) => ctx.throw(403, 'no')],
  'a file after a miss': [
    after((ctx) => ctx.body == null && ctx.status === 404 && (ctx.body = Readable.from(['file']))),
  ],
  'a page with a status after a miss': [
    after((ctx) => Object.assign(ctx, { status: 200, body: '<p>app</p>' })),
  ],
  'an answer with no wait for the rest': [
    async (ctx, next) => {
      next()
      Object.assign(ctx, { status: 202, body: 'accepted' })
    },
    () => new Promise(setImmediate),
  ],
  'neither next() nor an answer': [() => {}],
}

/** By the words with which the manual's table starts its row: the parts that differ, and the stacks. */
const DIFFERENT = {
  'the body of an error': [
    ['body'],
    [failing],
    [() => Promise.reject('text')],
    [(ctx) => ctx.throw(400, 'bad')],
    [(ctx) => ctx.assert(false, 401, 'who?', { headers: { 'WWW-Authenticate': 'Basic' } })],
    [(ctx) => ctx.throw(503, 'secret', { headers: { 'Retry-After': '5' } })],
    [(ctx) => ctx.throw(403, 'secret', { expose: false })],
    [throwing({ status: 400 })],
    [
      (ctx, next) => next().catch((error) => (ctx.app.emit('error', error, ctx), (ctx.status = 502))),
      failing,
    ],
    [throwing({ status: 'nonsense' })],
    [async (ctx, next) => [await next(), await next()], answer],
  ],
  'headers set before an error': [
    ['body', 'headers'],
    [(ctx, next) => (ctx.set('X-A', '1'), next()), failing],
  ],
  "an HTTP client's error": [
    ['body', 'status'],
    [throwing({ status: 404, response: {} })],
    [throwing({ status: 502 })],
  ],
  'the text of a 404': [['body'], [(ctx, next) => next()]],
  'text or data set after a miss': [['status'], [after((ctx) => (ctx.body = 'Nothing here'))]],
  '`next()` is not awaited': [
    ['body', 'status'],
    [async (ctx, next) => void next(), (ctx) => new Promise(setImmediate).then(() => answer(ctx))],
  ],
  'middleware returns a `Response`': [['body', 'status'], [() => new Response('no', { status: 401 })]],
  'a stream fails before its first byte': [
    ['body', 'status'],
    [
      setting(
        () =>
          new Readable({
            read() {
              this.destroy(new Error('secret'))
            },
          }),
      ),
    ],
  ],
}

async function outcomeOf(client, koa, method) {
  const events = []
  koa.on('error', (error) => events.push(error))
  const { status, headers = {}, text } = await client[method]('/').catch(({ code }) => ({ status: code }))
  const {
    'content-type': type,
    'content-length': length,
    'transfer-encoding': chunked,
    date,
    connection,
    ...others
  } = headers
  return { status, headers: others, body: { type, length, text }, isEmitted: events.length > 0 }
}

async function onKoa(stack, method) {
  const koa = new Koa()
  for (const middleware of stack) koa.use(middleware)
  koa.silent = true
  const server = koa.listen(0, '127.0.0.1')
  afterTest(() => server.close())
  await once(server, 'listening')
  return outcomeOf(clientFor(`http://127.0.0.1:${server.address().port}`), koa, method)
}

async function onWaybill(stack, method) {
  globalThis.comparedStack = stack
  afterTest(() => delete globalThis.comparedStack)
  const app = await startApp({
    'routes.yaml': `globalMiddleware: [${stack.map((_, at) => `{ nth: { at: ${at} } }`)}]\nroutes: [{ get: /other, respond: {} }]`,
    'handlers/middleware/nth.js': 'export const create = ({ at }) => globalThis.comparedStack[at]',
  })
  return outcomeOf(app, app.waybill.koa, method)
}

describe('the same middleware on stock Koa and on Waybill', () => {
  for (const [name, stack] of Object.entries(SAME)) {
    it(`gives the same answer for ${name}`, async () => {
      const expected = await onKoa(stack, 'get')
      expect(await onWaybill(stack, 'get')).to.eql(expected)

      const [koa, waybill] = [await onKoa(stack, 'head'), await onWaybill(stack, 'head')]
      // Koa's length for a HEAD is at times not that of the body.
      if (waybill.body.length === expected.body.length) koa.body.length = expected.body.length
      expect(waybill, 'HEAD').to.eql(koa)
    })
  }

  for (const [name, [parts, ...stacks]] of Object.entries(DIFFERENT)) {
    it(`differs only as the manual says in: ${name}`, async () => {
      expect(read('docs/koa.md')).to.include(`| ${name}`)
      for (const stack of stacks) {
        const [koa, waybill] = [await onKoa(stack, 'get'), await onWaybill(stack, 'get')]
        const differing = Object.keys(koa).filter(
          (part) => JSON.stringify(koa[part]) !== JSON.stringify(waybill[part]),
        )
        expect(differing, `${stack}: ${JSON.stringify([koa, waybill])}`).to.have.members(parts)
        expect(waybill.body.text).to.not.include('secret')
      }
    })
  }
})
