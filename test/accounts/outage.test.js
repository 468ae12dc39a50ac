import { expect } from 'chai'
import { describeOnDatabases } from '../support/databases.js'
import { proxyTo } from '../support/proxy.js'
import { until } from '../support/wait.js'
import { browserOf, startAccounts } from './app.js'

describeOnDatabases(
  'accounts whose database is away',
  (database, name) => {
    it('answer 500 on guarded routes, optional ones too, and keep their logins', async () => {
      const proxy = await proxyTo(await database(), name === 'MySQL' ? 3306 : 5432)
      const app = await startAccounts({}, { env: { DATABASE_URL: proxy.url } })
      const browser = browserOf(app)
      await browser.logIn()

      proxy.refuse()
      const guarded = ['/me', '/maybe', '/page', '/guests'].map((path) => browser.status(path))
      expect(await Promise.all(guarded)).to.eql([500, 500, 500, 500])
      expect(await browser.status('/open')).to.equal(204)

      proxy.mode = 'open'
      await until(async () => (await browser.status()) === 200)
    })
  },
  ['PostgreSQL', 'MySQL'],
)
