import { expect } from 'chai'
import { problemOf } from '../support/app.js'
import { describeOnDatabases } from '../support/databases.js'
import { proxyTo } from '../support/proxy.js'
import { until } from '../support/wait.js'
import { shop, startShop } from './shop.js'

const INTERNAL = { status: 500, text: '{"error":"Internal server error"}' }

describeOnDatabases(
  'a database that is cut off',
  (database, name) => {
    const proxied = async () => proxyTo(await database(), name === 'MySQL' ? 3306 : 5432)

    for (const [how, cut] of Object.entries({
      refuses: (proxy) => proxy.refuse(),
      'falls silent': (proxy) => (proxy.mode = 'silent'),
    })) {
      it(`fails only bound routes while it ${how}, and recovers`, async () => {
        const proxy = await proxied()
        const app = await startShop(proxy.url)
        const many = () => Promise.all(Array.from({ length: 15 }, () => app.get('/users/1')))
        await many()

        cut(proxy)
        const failing = many()
        expect((await app.get('/health')).text).to.equal('ok')
        expect((await app.get('/users/abc')).status).to.equal(400)
        const edit = await app.edit({ 'manifests/more.yaml': 'routes: [{ get: /new, respond: {} }]' })
        expect(edit.status).to.equal('reloaded')
        for (const answer of await failing) expect(answer).to.include(INTERNAL)

        proxy.mode = 'open'
        await until(async () => (await many()).every(({ status }) => status === 200))
      })
    }

    it('is named at start, without its password', async () => {
      const proxy = await proxied()
      proxy.refuse()
      const url = Object.assign(new URL(proxy.url), { password: 'hunter2' })
      const problem = await problemOf(shop, { env: { DATABASE_URL: url.href } })
      expect(problem)
        .to.include('DATABASE_UNREACHABLE')
        .and.include(url.host + url.pathname)
        .and.not.include('hunter2')
    })
  },
  ['PostgreSQL', 'MySQL'],
)

describe('a malformed DATABASE_URL', () => {
  for (const url of ['oracle://u:hunter2@127.0.0.1/x', 'postgres://u:hunter2#x@127.0.0.1/x']) {
    it(`is refused without being shown: ${url}`, async () => {
      expect(await problemOf(shop, { env: { DATABASE_URL: url } }))
        .to.include('DATABASE_URL')
        .and.not.include('hunter2')
    })
  }
})
