import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect } from 'chai'
import fc from 'fast-check'
import { launch, listening, serve } from '../support/cli.js'
import { makeFolder, ROOT } from '../support/files.js'
import { exchangeRaw } from '../support/servers.js'
import { until } from '../support/wait.js'

const files = {
  'routes.yaml': `
    globalMiddleware: [logger, { cors: { origin: '*' } }]
    routes:
      - { get: /, respond: { text: alive } }
      - { any: "/x/{id?}", handler: a.everything, middleware: csrf, request: { query: { a: integer } } }
      - { get: "/files/{*path}", static: public }
      - { get: "/to/{*path}", redirect: "/x/{path}" }
    fallback: { page: Missing }
  `,
  'public/a.txt': 'a',
  'handlers/a.ts':
    'export const everything = ({ path, query, href, hostname, origin, ip }) => ({ path, query, href, hostname, origin, ip })',
}

/** `use` adds Koa middleware around the routes, and `mount` puts them into another Koa app. */
const PROGRAM = `
  import Koa from 'koa'
  import { createWaybill } from '${pathToFileURL(join(ROOT, 'dist/server/index.js'))}'
  const [dir, how] = process.argv.slice(1)
  const waybill = await createWaybill({ dir })
  if (how === 'use') waybill.koa.use((ctx, next) => ctx.path && next())
  const server = how === 'mount' ? new Koa().use(waybill.middleware()).listen(0, '127.0.0.1') : await waybill.listen(0)
  if (!server.listening) await new Promise((resolve) => server.once('listening', resolve))
  console.log(JSON.stringify({ event: 'listening', url: 'http://127.0.0.1:' + server.address().port }))
  process.once('SIGTERM', () => waybill.close().then(() => how === 'mount' && server.close()))
`

const STARTS = [
  '/',
  '/x/',
  '/files/',
  '/to/',
  '//',
  '/\\',
  'http://',
  'http://h/',
  'https://[',
  'x://',
  '*',
  '',
  '?',
]
const PIECES = [
  ...'[]/\\#?@:%.&= \t\0\xa0\xff"<|{',
  '::1',
  '%00',
  '%zz',
  '%2e',
  '%2F',
  '%C3',
  '..',
  'x',
  'a=1',
  ':99999',
  'xn--',
]
const HEADERS = [
  'Host: h',
  'Host: [',
  'Host: a@b:x',
  'Host:',
  'X-Inertia: true',
  'Precognition: true',
  'Referer: http://[',
  'Upgrade: h2c',
  'Cookie: waybill_flash=%.; XSRF-TOKEN=\xff',
  'Origin: \xff',
  'Expect: x',
]

const requestLine = fc
  .tuple(
    fc.constantFrom('GET', 'GET', 'GET', 'HEAD', 'POST', 'OPTIONS', 'PROPFIND', 'CONNECT', 'get', 'NOPE'),
    fc.constantFrom(...STARTS),
    fc.array(fc.constantFrom(...PIECES), { maxLength: 5 }),
    fc.constantFrom('HTTP/1.1', 'HTTP/1.1', 'HTTP/1.1', 'HTTP/1.0', 'HTTP/2.0', 'HTTP/9'),
  )
  .map(([method, start, pieces, version]) => `${method} ${start}${pieces.join('')} ${version}`)
const KNOWN = [
  'GET http://[/x HTTP/1.1',
  'GET //a@[/x# HTTP/1.1',
  'GET /\\a@[/x\xa0 HTTP/1.1',
  'GET http://%zz@h/ HTTP/1.1',
]

const library = (how) => (dir) =>
  listening(launch(process.execPath, ['--input-type=module', '-e', PROGRAM, dir, how], { cwd: ROOT }))

describe('any request line', () => {
  for (const [name, start] of Object.entries({
    serve: (dir) => serve(dir, ['--admin-port', '0']),
    createWaybill: library('listen'),
    'createWaybill with Koa middleware around it': library('use'),
    'createWaybill inside another Koa app': library('mount'),
  })) {
    it(`gets an answer from ${name}, which lives and then stops`, async () => {
      const server = await start(makeFolder(files))
      const isMounted = name.includes('inside')
      const statusOf = async (line, headers = ['Host: h'], url = server.url) => {
        const answer = await exchangeRaw(url, [line, ...headers, 'Connection: close', '', ''].join('\r\n'))
        return Number(/^HTTP\/1\.1 (\d{3}) /.exec(answer)?.[1])
      }
      expect(await statusOf(KNOWN[0])).to.equal(isMounted ? 404 : 400)

      const headers = fc.subarray(HEADERS, { maxLength: 3 }).map((some) => [...some, 'Host: h'])
      const property = fc.asyncProperty(requestLine, headers, async (line, some) => {
        // That server is not Waybill's, and Node hands a tunnel to no Koa app.
        fc.pre(!(isMounted && line.startsWith('CONNECT')))
        for (const url of [server.url, server.admin?.url].filter(Boolean))
          expect(await statusOf(line, some, url)).to.be.within(200, 499)
      })
      await fc.assert(property, {
        seed: 4,
        numRuns: 600,
        examples: KNOWN.map((line) => [line, ['Host: h']]),
        endOnFailure: true,
      })

      expect((await server.get('/')).text).to.equal('alive')
      server.child.kill('SIGTERM')
      // A request that was never let go of would hold the stop for the whole shutdown timeout of 10 s.
      await until(() => server.ended, 8000)
      expect(await server.exit).to.equal(0)
    })
  }
})
