import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { describeOnDatabases } from '../support/databases.js'

describeOnDatabases('a query that fails', (database) => {
  it('has the line that awaited it in its stack, once', async () => {
    const files = {
      'routes.yaml': 'routes: [{ get: /, handler: a }]',
      'handlers/a.ts': "export default async ({ db }) => {\n  return { rows: await db('nowhere') }\n}",
    }
    const app = await startApp(files, { env: { DATABASE_URL: await database() } })
    await app.get('/')
    expect(app.logs.find(({ err }) => err).err.stack.match(/handlers.a\.ts:2:/g)).to.have.length(1)
  })
})
