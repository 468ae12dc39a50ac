import { once } from 'node:events'
import { expect } from 'chai'
import fc from 'fast-check'
import { WebSocket } from 'ws'
import { bearer, browserOf, FILES, run, startAccounts } from '../accounts/app.js'
import { weakeningsOf } from '../compare/changes.js'
import { startApp } from '../support/app.js'
import { echo, startUpstream } from './upstream.js'

const SET_BY_UPSTREAM = [
  'waybill_session=theirs',
  'a=1; Path=/',
  'waybill_session = x',
  '=waybill_session=x',
  'waybill_session2=1',
]
const ROUTES = `
  routes:
    - { get: /up/open, proxy: '\${UP}' }
    - { get: /up/guarded, proxy: '\${UP}', middleware: { auth: { via: [token, session] } } }
    - { get: /up/trusted, proxy: { to: '\${UP}', credentials: true } }
`

const startSetting = () =>
  startUpstream((req, res) => echo(req, res.setHeader('Set-Cookie', SET_BY_UPSTREAM)))

describe("the app's own credentials", () => {
  async function start() {
    const upstream = await startSetting()
    const app = await startAccounts({ 'manifests/proxy.yaml': ROUTES }, { env: { UP: upstream.url } })
    const ann = browserOf(app)
    await ann.logIn()
    return { app, upstream, cookie: ann.cookie, token: await run(app, ({ auth }) => auth.createToken('ann')) }
  }

  it('reach no upstream, and all others do', async () => {
    const { app, cookie, token } = await start()
    const others = ['theme=dark', 'my_waybill_session=1', 'note=waybill_session', 'bare']
    const own = [
      cookie,
      cookie.replace('=', ' = '),
      cookie.replace(/=(.*)/, '="$1"'),
      'waybill_session=ended',
    ]
    const [ownTokens, otherTokens] = [
      ['Bearer', 'bearer ', 'Token'].map((scheme) => `${scheme} ${token}`),
      ['Bearer theirs', 'Bearer wb_short', 'Basic YTpi'],
    ]
    const cookies = fc.shuffledSubarray([...others, ...own])
    const property = fc.asyncProperty(
      cookies,
      fc.constantFrom('; ', ';'),
      fc.constantFrom(...ownTokens, ...otherTokens),
      async (pairs, between, authorization) => {
        const { headers } = (
          await app.get('/up/open', { headers: { cookie: pairs.join(between), authorization } })
        ).json
        expect(headers.cookie ?? '').to.equal(pairs.filter((pair) => others.includes(pair)).join(between))
        expect(headers.authorization).to.equal(
          otherTokens.includes(authorization) ? authorization : undefined,
        )
      },
    )
    await fc.assert(property, { seed: 20, numRuns: 60 })
  })

  it('still guard the route, and cannot be set by the upstream, also in a handshake', async () => {
    const { app, upstream, cookie, token } = await start()
    for (const options of [{ headers: { cookie } }, bearer(token)]) {
      const { json, headers } = await app.get('/up/guarded', options)
      expect(json.headers).to.not.have.any.keys('cookie', 'authorization')
      expect(headers['set-cookie']).to.eql(['a=1; Path=/', 'waybill_session2=1'])
    }
    upstream.sockets.on('headers', (lines) => lines.push('Set-Cookie: waybill_session=theirs'))
    const socket = new WebSocket(`${app.url.replace('http', 'ws')}/up/guarded`, { headers: { cookie } })
    const [[answer]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'open')])
    socket.terminate()
    expect([answer.headers['set-cookie'], upstream.asked.at(-1).headers.cookie]).to.eql([
      undefined,
      undefined,
    ])
  })

  it('pass both ways with `credentials: true`', async () => {
    const { app, cookie, token } = await start()
    const sent = { cookie, ...bearer(token).headers }
    const { json, headers } = await app.get('/up/trusted', { headers: sent })
    expect(json.headers).to.include(sent)
    expect(headers['set-cookie']).to.eql(SET_BY_UPSTREAM)
  })

  it('go by the name under `session`, and are none in an app without accounts', async () => {
    const env = { UP: (await startSetting()).url }
    const headers = { cookie: 'waybill_session=1; sid=2' }
    const plain = await startApp(`routes: [{ get: /, proxy: '\${UP}' }]`, { env })
    const named = await startApp(
      {
        'migrations/1.ts': FILES['migrations/1_tables.ts'],
        'routes.yaml': `session: { cookie: sid }\nfallback: { proxy: '\${UP}' }`,
      },
      { env, migrate: true },
    )
    const cookies = await Promise.all(
      [plain, named].map(async (app) => (await app.get('/', { headers })).json.headers.cookie),
    )
    expect(cookies).to.eql([headers.cookie, 'waybill_session=1'])
  })

  it('count as weakened where a proxy newly gets them', async () => {
    const proxy = (to, credentials) =>
      `routes: [{ get: /, proxy: { to: 'http://${to}', credentials: ${credentials} } }]`
    for (const before of [proxy('a', false), proxy('b', true), 'routes: []']) {
      expect(String(await weakeningsOf(before, proxy('a', true)))).to.include(
        "now passes the app's session cookie and tokens on to http://a",
      )
    }
    for (const credentials of [true, false])
      expect(await weakeningsOf(proxy('a', true), proxy('a', credentials))).to.eql([])
  })
})

describe("the query that a proxy's `path` sets", () => {
  it('cannot be repeated by the client, in any spelling', async () => {
    const path = '/invoices?team={team}&filter[org_id]=1&user_id=2'
    const app = await startApp(`routes: [{ get: '/{team}', proxy: { to: '\${UP}', path: '${path}' } }]`, {
      env: { UP: (await startUpstream()).url },
    })
    const repeats = [
      'team=1',
      'team',
      'TEAM=1',
      '%74eam=1',
      'team[]=1',
      'team%5B0%5D=1',
      '[team]=1',
      '+team=1',
      'team%00x=1',
      'team=1;a=1',
    ]
    repeats.push('filter=1', 'filter[org_id][]=2', 'filter.org_id=2', 'user.id=1', 'user+id=1', 'user[id=1')
    const others = [
      'page=2',
      'teams=1',
      'q=team',
      'filter[status]=open',
      'a=%zz',
      'b=1;c=2',
      'users=1',
      'team.sort=a',
    ]
    const property = fc.asyncProperty(fc.shuffledSubarray([...repeats, ...others]), async (pairs) => {
      const kept = pairs.filter((pair) => others.includes(pair))
      expect((await app.get(`/7?${pairs.join('&')}`)).json.url).to.equal(
        [path.replace('{team}', 7), ...kept].join('&'),
      )
    })
    await fc.assert(property, { seed: 20, numRuns: 40 })
    expect((await app.get('/7?a=1;team=1')).json.url).to.match(/&a=1%3Bteam=1$/)
  })

  it('counts as weakened when a key of it is lost', async () => {
    const [own, open] = ['/?team=1&a=1', '/?a=2'].map(
      (path) => `routes: [{ get: /, proxy: { to: 'http://a', path: '${path}' } }]`,
    )
    expect(String(await weakeningsOf(own, open))).to.include("now passes on the client's own `team`")
    expect(await weakeningsOf(open, own)).to.eql([])
  })
})
