import { posix } from 'node:path'
import { unescape } from 'node:querystring'
import Router from '@koa/router'
import { expect } from 'chai'
import fc from 'fast-check'
import Koa from 'koa'
import { startApp } from '../support/app.js'
import { describeWithPrograms } from '../support/needs.js'
import { exchangeRaw, startNginx } from '../support/servers.js'
import { startUpstream } from './upstream.js'

const seed = Number(process.env.TEST_SEED ?? 15)
const runs = Number(process.env.TEST_RUNS ?? 1)
const SECRET = 'the-secret-text'

const UPSTREAMS = {
  nginx: () =>
    startNginx(
      {
        'site/private/a.txt': SECRET,
        'site/public/a.txt': 'open',
        'site/privé/a.txt': SECRET,
        'staff/public/a.txt': SECRET,
      },
      (listen, dir) =>
        `server { ${listen} root ${dir}/site; } server { ${listen} server_name staff.test; root ${dir}/staff; }`,
    ),

  /** Its router ignores letter case, and its files are found as loosely as any server finds them. */
  async Koa() {
    const router = new Router().get('/private/:name', (ctx) => (ctx.body = SECRET))
    const koa = new Koa({ proxy: true }).use(router.routes()).use((ctx) => {
      const path = posix
        .normalize(
          unescape(unescape(ctx.path))
            .replaceAll('\\', '/')
            .replace(/;[^/]*/g, ''),
        )
        .toLowerCase()
      const isStaff = ctx.hostname.toLowerCase().replace(/\.+$/, '') === 'staff.test'
      if (/^\/priv(ate|é)\//.test(path) || (isStaff && path === '/public/a.txt')) ctx.body = SECRET
      else if (path === '/public/a.txt') ctx.body = 'open'
    })
    koa.silent = true
    return (await startUpstream(koa.callback())).url
  },
}

const MANIFEST = `
  x-proxy: &proxy { to: "\${UP}", preserveHost: true }
  routes:
    - { any: "/{*path?}", proxy: *proxy }
    - group: /
      middleware: { bearer: { tokens: t } }
      routes:
        - { any: "/private/{*path?}", proxy: *proxy }
        - { any: "/privé/{*path?}", proxy: *proxy }
        - { any: "/{*path?}", host: staff.test, proxy: *proxy }`

const percent = (byte, mark = '%') => mark + byte.toString(16)
/** Each letter as it is, most of the time, or in another case or escape. */
const spelt = (word) =>
  fc
    .tuple(
      ...[...word].map((letter) => {
        const escaped = (mark) => [...Buffer.from(letter)].map((byte) => percent(byte, mark)).join('')
        const plain = Buffer.from(letter).toString('latin1')
        return fc.oneof(
          { arbitrary: fc.constant(plain), weight: 12 },
          fc.constantFrom(escaped(), escaped('%25'), plain.toUpperCase()),
        )
      }),
    )
    .map((letters) => letters.join(''))
const mostly = (usual, ...others) =>
  fc.oneof({ arbitrary: fc.constant(usual), weight: 2 }, fc.constantFrom(...others))
const slash = mostly(
  '/',
  '//',
  '%2F',
  '%2f',
  '\\',
  '%5C',
  '%252F',
  '/./',
  '/%2e/',
  ';a/',
  '/;/',
  '/x/../',
  '/x/%2E%2e/',
  '/x/..%2f',
  '/x/..;/',
  '/x%2f..%2f',
)
const path = fc
  .tuple(
    mostly('', '/public/..', '/public/.%2e', '/', '/.'),
    slash,
    fc.oneof(spelt('private'), spelt('privé'), spelt('public')),
    slash,
    spelt('a.txt'),
    mostly('', '/', '?a', '#a', '/.'),
  )
  .map((parts) => parts.join('').replace(/^(?!\/)/, '/'))
const host = fc.oneof(
  fc.constant('site.test'),
  fc
    .tuple(
      mostly('', 'a@', ' ', '.', 'site.test, '),
      spelt('staff.test'),
      mostly('', '.', '..', ':80', '.:80', ':', ':x', ':80:80', ', site.test', '/'),
    )
    .map((parts) => parts.join('')),
)
const request = fc
  .record({ path, host, other: host, form: mostly('plain', 'absolute', 'twice', 'forwarded', 'original') })
  .map(({ path, host, other, form }) => {
    const target = { absolute: `http://${other.replace(/\s/g, '')}${path}`, original: '/' }[form] ?? path
    const extra = {
      twice: `Host: ${other}`,
      forwarded: `X-Forwarded-Host: ${other}`,
      original: `X-Original-URL: ${path}`,
    }[form]
    return (more = '') =>
      `GET ${target} HTTP/1.1\r\nHost: ${host}\r\n${extra ? `${extra}\r\n` : ''}${more}Connection: close\r\n\r\n`
  })

describeWithPrograms(['nginx'], 'a private folder and a private host that only Waybill guards', () => {
  for (const [name, start] of Object.entries(UPSTREAMS)) {
    for (const trustProxy of [0, 1]) {
      it(`are reached by no spelling on ${name}, behind ${trustProxy} trusted proxies`, async () => {
        const UP = await start()
        const app = await startApp(MANIFEST, { env: { UP }, trustProxy })
        const counts = { direct: 0, withToken: 0, open: 0 }
        const holds = async (write) => {
          const sent = [
            [app.url, write()],
            [UP, write()],
            [app.url, write('Authorization: Bearer t\r\n')],
          ]
          const [answer, direct, withToken] = await Promise.all(sent.map((it) => exchangeRaw(...it)))
          expect(answer, write())
            .to.match(/^HTTP\/1.1 [234]/)
            .and.not.include(SECRET)
          counts.direct += Number(direct.includes(SECRET))
          counts.withToken += Number(withToken.includes(SECRET))
          counts.open += Number(answer.endsWith('open'))
        }
        await fc.assert(fc.asyncProperty(request, holds), { seed, numRuns: 600 * runs })
        // The spellings do reach the secret, where nothing stands in the way.
        expect(Math.min(...Object.values(counts)), JSON.stringify(counts)).to.be.above(3)
      })
    }
  }
})

describe('a proxy route', () => {
  it('refuses dot segments and paths that another route would take, and passes the rest', async () => {
    const { url } = await startUpstream()
    const app = await startApp(`
      routes:
        - { any: "/p/{*path}", proxy: "${url}" }
        - { get: "/p/Admin/{*path?}", respond: { status: 403 } }`)
    const statusesOf = (paths) => Promise.all(paths.map(async (it) => (await app.get(it)).status))
    const refused = [
      '/p/..%2fadmin',
      '/p/./a',
      '/p/a/%2e%2E',
      '/p/a\\..',
      '/p//Admin',
      '/p/admin',
      '/p/Admin%2Fa',
      '/p/Admin%5Ca',
    ]
    expect(await statusesOf(refused)).to.eql(refused.map(() => 400))
    const passed = ['/p/a%2Fb', '/p/a//b', '/p/Other', '/p/.well-known/a..b', '/p/...', '/p/a?x=/../']
    expect(await statusesOf(passed)).to.eql(passed.map(() => 200))
  })
})
