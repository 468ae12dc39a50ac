import { expect } from 'chai'
import { startApp } from '../support/app.js'

const JSON_TYPE = 'application/json; charset=utf-8'
const TEXT_TYPE = 'text/plain; charset=utf-8'
const INTERNAL = '{"error":"Internal server error"}'

/** Runs one handler bare and behind middleware, which are two ways through the server. */
async function answersOf(handler, request = {}, bootstrap = 'export default () => {}') {
  const app = await startApp({
    'handlers/bootstrap.ts': bootstrap,
    'handlers/middleware/pass.ts': 'export default async (ctx, next) => { await next() }',
    'handlers/app.ts': `
      import { createReadStream } from 'node:fs'
      import { Readable } from 'node:stream'
      import { AppError, FrameworkError, HttpError, html, json, redirect, text } from 'waybill'
      export const run = ${handler}
    `,
    'routes.yaml': `
      routes:
        - { get: /bare, handler: app.run }
        - { get: /wrapped, handler: app.run, middleware: pass }
        - { get: /users, respond: { text: all }, name: users.index }
        - { get: "/users/{id}", respond: { text: one }, name: users.show }
    `,
  })
  return { app, answers: [await app.get('/bare', request), await app.get('/wrapped', request)] }
}

function itAnswers(handler, status, body, headers = {}) {
  it(`${handler} gives ${status}`, async () => {
    for (const answer of (await answersOf(handler)).answers) {
      expect([answer.status, answer.text]).to.eql([status, body])
      for (const [name, value] of Object.entries(headers)) expect(answer.headers[name], name).to.eql(value)
    }
  })
}

describe('what a handler returns', () => {
  itAnswers('() => ({ users: [{ id: 1 }] })', 200, '{"users":[{"id":1}]}', { 'content-type': JSON_TYPE })
  itAnswers('async () => ["é"]', 200, '["é"]', { 'content-length': '6' })
  itAnswers('() => "<b>OK</b>"', 200, '<b>OK</b>', { 'content-type': TEXT_TYPE })
  itAnswers('() => ""', 200, '')
  itAnswers('() => 0', 200, '0', { 'content-type': JSON_TYPE })
  itAnswers('() => ({ id: 2n ** 63n, n: [1n] })', 200, '{"id":9223372036854775808,"n":[1]}')
  itAnswers('() => Buffer.from("ab")', 200, 'ab', { 'content-type': 'application/octet-stream' })
  itAnswers('(ctx) => { ctx.type = "png"; return new Uint8Array([97]) }', 200, 'a', {
    'content-type': 'image/png',
  })
  itAnswers('() => Readable.from(["a", "b"])', 200, 'ab')
  itAnswers('() => new Response("web", { status: 202 })', 202, 'web')
  itAnswers('async function* () { yield "a"; yield "b" }', 200, 'ab')
  itAnswers('() => new Uint8Array([97]).buffer', 200, 'a')
  itAnswers('() => {}', 204, '', { 'content-type': undefined })
  itAnswers('(ctx) => { ctx.body = { id: 9007199254740993n } }', 200, '{"id":9007199254740993}')
  itAnswers('(ctx) => { ctx.status = 202 }', 202, 'Accepted')
  itAnswers('(ctx) => { ctx.status = 201; return { a: 1 } }', 201, '{"a":1}')
  itAnswers('(ctx) => { ctx.respond = false; ctx.res.writeHead(200).end("raw") }', 200, 'raw')
  itAnswers('(ctx) => [ctx.method, ctx.get("Nothing"), ctx.params]', 200, '["GET","",{}]')
})

describe('replies', () => {
  itAnswers('() => json({ id: 1 }).status(201).header("X-Created", "yes")', 201, '{"id":1}', {
    'x-created': 'yes',
  })
  itAnswers('() => json("a")', 200, '"a"', { 'content-type': JSON_TYPE })
  itAnswers('() => json(null)', 200, 'null')
  itAnswers(
    '() => { throw json({ error: "User not found" }).status(404) }',
    404,
    '{"error":"User not found"}',
  )
  itAnswers(
    `() => text('file').header('Content-Disposition', 'attachment; filename="data.txt"')`,
    200,
    'file',
    { 'content-disposition': 'attachment; filename="data.txt"' },
  )
  itAnswers('() => json({}).status(204)', 204, '', { 'content-type': undefined })
  itAnswers('() => text("OK")', 200, 'OK', { 'content-type': TEXT_TYPE })
  itAnswers('() => html("<p>")', 200, '<p>', { 'content-type': 'text/html; charset=utf-8' })
  itAnswers('() => text("a,b").header("Content-Type", "text/csv")', 200, 'a,b', {
    'content-type': 'text/csv',
  })
  itAnswers('() => text("").header("Set-Cookie", "a=1").header("set-cookie", "b=2")', 200, '', {
    'set-cookie': ['a=1', 'b=2'],
  })
  itAnswers('() => text("x").header("A", "1\\r\\nB: 2")', 500, INTERNAL, { a: undefined, b: undefined })
  itAnswers('() => redirect.to("/new-path")', 302, '', { location: '/new-path' })
  itAnswers('() => redirect.to("/new?a=1#top").query("b", "ü").permanent()', 301, '', {
    location: '/new?a=1&b=%C3%BC#top',
  })
  itAnswers('() => redirect.to("/a\\r\\nB: 2")', 302, '', { location: '/a%0D%0AB:%202', b: undefined })
  itAnswers('() => redirect.route("users.index").query("page", 1).query("sort", "name")', 302, '', {
    location: '/users?page=1&sort=name',
  })
  itAnswers('() => redirect.route("users.show").with("id", "1\\nB: 2")', 302, '', {
    location: '/users/1%0AB%3A%202',
  })
  itAnswers('({ route }) => redirect.to(route("users.show", { id: 123 }))', 302, '', {
    location: '/users/123',
  })
  itAnswers('() => redirect.route("users.show")', 500, INTERNAL)

  it('can depend on whether Inertia asks, and with which version', async () => {
    const { app, answers } = await answersOf(
      '({ isInertia, inertiaVersion }) => [isInertia, inertiaVersion]',
      { headers: { 'x-inertia-version': 'v1' } },
    )
    expect(answers[0].json).to.eql([false, 'v1'])
    expect((await app.get('/bare', { headers: { 'x-inertia': 'true' } })).json).to.eql([true, null])
  })

  it('goes back only to a page of this origin', async () => {
    const { app } = await answersOf('() => redirect.back()')
    const back = async (referer) => (await app.get('/bare', { headers: { referer } })).headers.location
    expect(await back(`${app.url}/form?step=2`)).to.equal('/form?step=2')
    expect(await back(`${app.url}//other.example/x`)).to.equal('/other.example/x')
    for (const foreign of ['https://other.example/x', '//other.example/x', 'javascript:x', 'http://[']) {
      expect(await back(foreign)).to.equal('/')
    }
  })
})

describe('errors', () => {
  const throwing = (error) => `() => { throw ${error} }`
  const statuses = {
    notFound: 404,
    badRequest: 400,
    unauthorized: 401,
    forbidden: 403,
    unprocessable: 422,
    conflict: 409,
  }
  for (const [name, status] of Object.entries(statuses)) {
    itAnswers(throwing(`AppError.${name}("m")`), status, '{"error":"m"}', { 'content-type': JSON_TYPE })
  }
  itAnswers(throwing('new AppError("m")'), 500, '{"error":"m"}')
  itAnswers(throwing('new AppError("Rate limited").status(429)'), 429, '{"error":"Rate limited"}')
  itAnswers(throwing('new (class extends HttpError { statusCode = 404 })("m")'), 404, '{"error":"m"}')
  itAnswers(
    throwing('new (class extends HttpError { get statusCode() { return 410 } })("m")'),
    410,
    '{"error":"m"}',
  )
  itAnswers(throwing('FrameworkError.domain("m", 418)'), 418, '{"error":"m"}')
  itAnswers(
    throwing('FrameworkError.param("user_id")'),
    400,
    '{"error":"Missing required parameter: user_id"}',
  )
  itAnswers(
    throwing('FrameworkError.validation("email", "m")'),
    422,
    '{"error":"Validation failed","field":"email","message":"m"}',
  )
  itAnswers('({ param }) => param("toString")', 400, '{"error":"Missing required parameter: toString"}')
  itAnswers('(ctx) => ctx.throw(403, "m")', 403, '{"error":"m"}')
  itAnswers('(ctx) => { ctx.attachment("a.pdf"); ctx.set("Kept", "1"); throw new Error() }', 500, INTERNAL, {
    'content-disposition': undefined,
    'content-type': JSON_TYPE,
    kept: '1',
  })

  for (const handler of [
    throwing('FrameworkError.database("secret")'),
    throwing('FrameworkError.internal("secret")'),
    throwing('FrameworkError.serviceNotFound(class secret {})'),
    throwing('Object.assign(new Error("secret"), { status: 404 })'),
    throwing('"secret"'),
    '(ctx) => ctx.throw(500, "secret")',
    '() => ({ toJSON() { throw new Error("secret") } })',
    '() => createReadStream("/no/such/secret")',
    '() => new ReadableStream({ pull() { throw new Error("secret") } })',
  ]) {
    it(`${handler} shows its cause only in the log`, async () => {
      const { app, answers } = await answersOf(handler)
      for (const { status, text } of answers) expect([status, text]).to.eql([500, INTERNAL])
      expect(app.logs.filter(({ err }) => err.stack.includes('secret'))).to.have.length(2)
    })
  }

  it('reshapes errors and refusals with app.onError', async () => {
    const { app, answers } = await answersOf(
      throwing('AppError.conflict("taken")'),
      {},
      `import { json } from 'waybill'
       export default (app) => app.onError((error) => {
         if (error.code === 'malformed_path') throw new Error('hook')
         return error.statusCode === 404 ? undefined : json({ why: error.message })
       })`,
    )
    expect(answers[0]).to.include({ status: 409, text: '{"why":"taken"}' })
    expect(await app.post('/bare')).to.include({ status: 405, text: '{"why":"Method not allowed"}' })
    expect(await app.get('/nope')).to.include({ status: 404, text: '404 Not Found' })
    expect(await app.get('/%AF')).to.include({ status: 500, text: INTERNAL })
  })
})
