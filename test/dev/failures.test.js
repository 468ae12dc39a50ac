import { expect } from 'chai'
import { isLocalClient } from '#server/dev/local-client.js'
import { describeInBrowser } from '../support/browser.js'
import { serve } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { until } from '../support/wait.js'
import { dev } from './dev.js'

const SECRET = 'hunter2-hunter2'
const BARE = { error: 'Internal server error' }
const LOCAL = { host: 'localhost:3000' }

const APP = {
  'routes.yaml': `
    globalMiddleware: [{ cors: { origin: '*' } }]
    routes:
      - { get: /boom, handler: app.boom }
      - { get: /echo, handler: app.echo }
      - { get: /circular, handler: app.circular }
      - { get: /refused, handler: app.refused }
      - { get: /reshaped, handler: app.reshaped }
      - { get: /caught, handler: app.boom, middleware: catching }
      - { get: /logged, respond: { text: ok }, middleware: logger }
  `,
  'handlers/app.ts': `
    import { HttpError } from 'waybill'
    function charge(key: string): never {
      // It was ${SECRET} once.
      throw new TypeError(\`<b>no</b> \${key}\`, { cause: new Error(\`refused \${key}\`) })
    }
    export const boom = ({ env }) => charge(env.API_TOKEN)
    export const echo = ({ query }) => { throw new Error(query.text) }
    export const circular = () => { const self = {}; return Object.assign(self, { self }) }
    export const refused = () => { throw new HttpError('Sold out', 409) }
    export const reshaped = () => { throw new RangeError('mine') }
  `,
  'handlers/middleware/catching.ts':
    'export default (ctx, next) => next().catch(() => { ctx.body = "caught" })',
  'handlers/bootstrap.ts': `
    import { json } from 'waybill'
    export default (app) => app.onError((error) => (error instanceof RangeError ? json({ own: true }) : undefined))
  `,
  'notes.ts': 'private notes',
}

describe('a failure under waybill dev', () => {
  for (const workers of ['1', '2']) {
    it(`is shown to localhost and logged with its source, without secrets, with --workers ${workers}`, async () => {
      const server = await dev(makeFolder(APP), ['--workers', workers], { API_TOKEN: SECRET })
      const { status, json, text, headers } = await server.get('/boom', { headers: LOCAL })
      expect([status, json.error]).to.eql([500, BARE.error])
      expect(json.failure).to.deep.include({
        name: 'TypeError',
        message: '<b>no</b> ${API_TOKEN}',
        causes: ['Error: refused ${API_TOKEN}'],
      })
      expect(json.failure.frames[0]).to.eql({ name: 'charge', file: 'handlers/app.ts', line: 4, column: 9 })
      expect(json.failure.excerpt.lines[2]).to.eql({ number: 3, text: '  // It was ${API_TOKEN} once.' })
      expect(headers)
        .to.include({ 'cache-control': 'no-store' })
        .and.not.have.property('access-control-allow-origin')

      const logged = await until(() => server.logs().find(({ err }) => err))
      expect(logged.excerpt).to.eql(json.failure.excerpt)
      expect(text + server.stdout).to.not.include(SECRET)

      await server.get('/logged')
      await server.get('/missing?key=1')
      await until(() => server.events('request').length >= 3)
      const lines = server.events('request').map(({ path, status }) => `${path} ${status}`)
      expect(lines).to.have.members(['/boom 500', '/logged 200', '/missing 404'])
    })
  }

  it('replaces only the bare 500, and only for the developer', async () => {
    const dir = makeFolder(APP)
    const server = await dev(dir)
    const get = (path, headers) => server.get(path, { headers: { ...LOCAL, ...headers } })
    expect((await get('/circular')).json.failure.message).to.match(/circular/i)
    expect((await get('/refused')).json).to.eql({ error: 'Sold out' })
    expect((await get('/reshaped')).json).to.eql({ own: true })
    expect((await get('/caught')).text).to.equal('caught')
    const forged = encodeURIComponent(`x\n    at f (${dir}/notes.ts:1:1)`)
    expect((await get(`/echo?text=${forged}`)).json.failure.excerpt.file).to.equal('handlers/app.ts')

    expect((await get('/boom', { origin: 'http://localhost:3000' })).json).to.have.property('failure')
    for (const headers of [
      { host: 'rebound.example:3000' },
      { host: 'localhost.example' },
      { host: '127.0.0.1:3000' },
      { host: 'rebound.example', 'x-forwarded-host': 'localhost' },
      { 'x-forwarded-for': '127.0.0.1' },
      { forwarded: 'for=203.0.113.7' },
      { origin: 'http://localhost:5173' },
      { origin: 'null' },
    ]) {
      expect((await get('/boom', headers)).json, JSON.stringify(headers)).to.eql(BARE)
    }
  })

  it('is not shown to another machine, or through a proxy that adds no header', () => {
    const request = (remoteAddress, httpVersion = '1.1') => ({
      socket: { remoteAddress },
      headers: LOCAL,
      url: '/',
      httpVersion,
    })
    const requests = [
      request('::1'),
      request('::ffff:127.0.0.1'),
      request('192.0.2.7'),
      request('::1', '1.0'),
    ]
    expect(requests.map(isLocalClient)).to.eql([true, true, false, false])
  })

  it('is never shown by serve', async () => {
    const env = { WAYBILL_DEV: 'true', WAYBILL_IS_DEV: 'true', NODE_ENV: 'development', FORCE_COLOR: '1' }
    const server = await serve(makeFolder(APP), [], { env })
    expect((await server.get('/boom', { headers: { ...LOCAL, accept: 'text/html' } })).json).to.eql(BARE)
    expect(await until(() => server.logs().find(({ err }) => err))).to.not.have.property('excerpt')
    expect(server.events('request')).to.eql([])
  })
})

describeInBrowser('the failure page', (openPage) => {
  it('has the message as text, marks the line, loads nothing, and follows the colour scheme', async () => {
    const server = await dev(makeFolder(APP), [], { API_TOKEN: SECRET })
    const page = await openPage()
    const asked = []
    page.on('request', (request) => asked.push(request.url()))
    const url = `${server.url.replace('127.0.0.1', 'localhost')}/boom`
    await page.goto(url)
    expect(await page.textContent('h1')).to.equal('<b>no</b> ${API_TOKEN}')
    expect(await page.textContent('mark')).to.include('throw new TypeError(`<b>no</b>')
    expect(asked).to.eql([url])
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor')
    const light = await background()
    await page.emulateMedia({ colorScheme: 'dark' })
    expect(await background()).to.not.equal(light)
  })
})
