import { generateKeyPairSync } from 'node:crypto'
import { expect } from 'chai'
import { CompactSign, exportJWK, SignJWT, UnsecuredJWT } from 'jose'
import { problemOf, startApp } from '../support/app.js'
import { until } from '../support/wait.js'

const handlers = {
  'handlers/app.ts': `
    export const state = ({ state }) => state
    export const broken = () => { throw new Error('boom') }
  `,
}
const behind = (middleware, options) =>
  startApp(
    {
      ...handlers,
      'routes.yaml': `
        routes:
          - group: /
            middleware: ${JSON.stringify(middleware)}
            routes:
              - { get: "/{id?}", handler: app.state, name: state }
              - { post: /, handler: app.state }
              - { get: /broken, handler: app.broken }
      `,
    },
    options,
  )
const authorized = (authorization) => ({ headers: { authorization } })

describe('logger, timing and headers', () => {
  it('act on error responses too, and log no credentials', async () => {
    const app = await behind(['logger', 'timing', { headers: { 'X-Frame-Options': 'DENY' } }])
    const { headers } = await app.get('/broken')
    expect(headers['server-timing']).to.match(/^app;dur=[\d.]+$/)
    expect(headers['x-frame-options']).to.equal('DENY')
    await app.get('/7?token=hunter2', {
      headers: { authorization: 'hunter2', cookie: 'a=hunter2', 'x-request-id': 'abc' },
    })

    await until(() => app.events('request').length === 2)
    const [failed, served] = app.events('request')
    expect(failed).to.include({ status: 500, requestId: headers['x-request-id'] })
    expect(served).to.include({ method: 'GET', path: '/7', status: 200, route: 'state', requestId: 'abc' })
    expect(JSON.stringify(served)).to.not.include('hunter2')
  })

  it("are shadowed by the app's own middleware", async () => {
    const app = await startApp({
      'handlers/middleware/timing.ts': `export default (ctx) => { ctx.body = 'mine' }`,
      'routes.yaml': 'globalMiddleware: timing',
    })
    expect((await app.get('/')).text).to.equal('mine')
  })
})

describe('cors', () => {
  const origin = 'https://app.example'
  const preflight = (from) => ({
    headers: {
      origin: from,
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'authorization',
    },
  })

  it("answers a route's preflight without running its guard", async () => {
    const app = await behind([
      { bearer: { tokens: 'a' } },
      { cors: { origin: [`${origin}/`], credentials: true, maxAge: '1m' } },
    ])
    const { status, headers } = await app.options('/', preflight(origin))
    expect(status).to.equal(204)
    expect(headers).to.include({
      'access-control-allow-origin': origin,
      'access-control-allow-credentials': 'true',
      'access-control-allow-headers': 'authorization',
      'access-control-max-age': '60',
      vary: 'Origin',
    })
    const foreign = await app.options('/', preflight('https://app.example.evil.test'))
    expect([foreign.status, foreign.headers['access-control-allow-origin']]).to.eql([204, undefined])
  })

  it('answers the preflight of an `any` route, and of no route without it', async () => {
    const app = await startApp(`
      routes:
        - { any: /any, respond: {}, middleware: [{ bearer: { tokens: a } }, { cors: { origin: "*" } }] }
        - { get: /mixed, respond: {}, middleware: { cors: { origin: "*" } } }
        - { post: /mixed, respond: {} }
    `)
    expect((await app.options('/any', preflight(origin))).headers['access-control-allow-origin']).to.equal(
      '*',
    )
    expect((await app.options('/any')).status).to.equal(401)
    expect((await app.options('/mixed', preflight(origin))).headers).to.not.have.property(
      'access-control-allow-origin',
    )
  })

  it('keeps its headers on a 500', async () => {
    const { status, headers } = await (
      await behind({ cors: { origin } })
    ).get('/broken', { headers: { origin } })
    expect([status, headers['access-control-allow-origin']]).to.eql([500, origin])
  })
})

describe('bearer', () => {
  it('takes one of its tokens, and nothing else', async () => {
    const app = await behind({ bearer: { tokens: ['first', '${TOKEN}'] } }, { env: { TOKEN: 'second\n' } })
    for (const header of ['Bearer first', 'bearer  second'])
      expect((await app.get('/', authorized(header))).status).to.equal(200)
    for (const header of ['', 'Bearer', 'Bearer firs', 'Basic first', 'first']) {
      const { status, headers, json } = await app.get('/', authorized(header))
      expect([status, headers['www-authenticate'].split(' ')[0], json]).to.eql([
        401,
        'Bearer',
        { error: 'Unauthorized' },
      ])
    }
  })
})

describe('jwt', () => {
  const signed = (claims, key, alg = 'HS256') =>
    new SignJWT(claims).setProtectedHeader({ alg }).sign(typeof key === 'string' ? Buffer.from(key) : key)
  const status = async (app, token, scheme = 'Bearer') =>
    (await app.get('/', authorized(`${scheme} ${await token}`))).status

  it('checks signature, expiry, issuer and audience, and gives the claims', async () => {
    const app = await behind({ jwt: { secret: 'key', issuer: 'us', audience: 'you' } })
    const claims = { sub: '7', iss: 'us', aud: 'you' }
    expect((await app.get('/', authorized(`Bearer ${await signed(claims, 'key')}`))).json).to.eql({
      auth: claims,
    })
    for (const token of [
      signed(claims, 'other'),
      signed({ ...claims, exp: 1 }, 'key'),
      signed({ ...claims, iss: 'x' }, 'key'),
      signed({ ...claims, aud: 'x' }, 'key'),
      new UnsecuredJWT(claims).encode(),
      'a.b.c',
    ]) {
      expect(await status(app, token)).to.equal(401)
    }
  })

  it('keeps every digit of a claim', async () => {
    const claims = '{"id":9007199254740993}'
    const token = await new CompactSign(Buffer.from(claims))
      .setProtectedHeader({ alg: 'HS256' })
      .sign(Buffer.from('key'))
    expect(
      (await (await behind({ jwt: { secret: 'key' } })).get('/', authorized(`Bearer ${token}`))).text,
    ).to.equal(`{"auth":${claims}}`)
  })

  it('when optional, passes no token but never a bad one', async () => {
    const app = await behind(
      { jwt: { secret: 'key', scheme: 'Token', optional: '${OPTIONAL}' } },
      { env: { OPTIONAL: 'true' } },
    )
    expect((await app.get('/')).json).to.eql({})
    expect([await status(app, signed({}, 'key'), 'Token'), await status(app, 'bad', 'Token')]).to.eql([
      200, 401,
    ])
  })

  it('takes a public key or a key set, and not the key as an HMAC secret', async () => {
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
    const pem = publicKey.export({ type: 'spki', format: 'pem' })
    const retired = generateKeyPairSync('ec', { namedCurve: 'P-256' }).publicKey
    const keys = await Promise.all([retired, publicKey].map(exportJWK))
    const issuer = await startApp(`routes: [{ get: /keys, respond: { json: ${JSON.stringify({ keys })} } }]`)
    for (const options of [{ publicKey: pem }, { jwks: `${issuer.url}/keys` }]) {
      const app = await behind({ jwt: options })
      expect([await status(app, signed({}, privateKey, 'ES256')), await status(app, signed({}, pem))]).to.eql(
        [200, 401],
      )
    }
    expect(
      await status(await behind({ jwt: { jwks: `${issuer.url}/gone` } }), signed({}, privateKey, 'ES256')),
    ).to.equal(500)
  })
})

describe('csrf', () => {
  it('asks an unsafe request to repeat the token of its cookie', async () => {
    const app = await behind('csrf')
    const { headers, json } = await app.get('/')
    const [cookie, token] = /^XSRF-TOKEN=([^;]+)/.exec(headers['set-cookie'][0])
    expect(headers['set-cookie'][0]).to.not.match(/httponly/i)
    expect(json.csrfToken).to.equal(token)

    expect((await app.post('/', { headers: { cookie, 'x-xsrf-token': token } })).status).to.equal(200)
    expect((await app.post('/', { headers: { cookie }, form: `_token=${token}` })).status).to.equal(200)
    for (const sent of [
      {},
      { cookie },
      { 'x-xsrf-token': token },
      { cookie: 'XSRF-TOKEN=a.b', 'x-xsrf-token': 'a.b' },
    ]) {
      expect(await app.post('/', { headers: sent })).to.include({
        status: 419,
        text: '{"error":"CSRF token mismatch"}',
      })
    }
    expect(app.events('random-key')).to.have.length(1)
  })
})

describe('the options of a built-in', () => {
  for (const [name, options, ...pieces] of [
    ['cors', { orign: '*' }, ':3:', 'did you mean `origin`?'],
    ['cors', { credentials: true }, ':2:', 'needs `origin`'],
    ['cors', { credentials: true, origin: '*' }, ':4:', 'every site'],
    ['cors', { origin: 'app.example' }, ':3:', 'scheme and host'],
    ['throttle', { limit: 5, per: 60 }, ':4:', '`1m`'],
    ['throttle', { limit: 0 }, ':3:', 'at least 1'],
    ['throttle', { limit: '${SECRET}' }, ':3:', 'but is `${SECRET}`'],
    ['bearer', { tokens: ['${EMPTY}'] }, ':3:', 'not blank'],
    ['bearer', { tokens: [] }, ':3:', 'one or more'],
    ['jwt', { secret: '${EMPTY}' }, ':3:', 'not blank'],
    ['jwt', { issuer: 'us' }, ':2:', 'exactly one'],
    ['jwt', { secret: 'a', algorithms: ['none'] }, ':4:', '`HS256`'],
    ['jwt', { publicKey: '${SECRET}' }, ':3:', 'PEM'],
    ['headers', { 'X A': 'b' }, ':3:', 'header name'],
    ['logger', { level: 'debug' }, ':3:', 'unknown key'],
  ]) {
    it(`are refused at their line: ${name} ${JSON.stringify(options)}`, async () => {
      const lines = Object.entries(options).map(([key, value]) => `    ${key}: ${JSON.stringify(value)}`)
      const problem = await problemOf(['globalMiddleware:', `  ${name}:`, ...lines].join('\n'), {
        env: { EMPTY: '', SECRET: 'hunter2' },
      })
      for (const piece of ['BAD_OPTION', ...pieces]) expect(problem).to.include(piece)
      expect(problem).to.not.include('hunter2')
    })
  }
})
