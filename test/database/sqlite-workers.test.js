import { join } from 'node:path'
import Sqlite from 'better-sqlite3'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { scriptApp } from '../support/databases.js'
import { makeFolder } from '../support/files.js'
import { afterTest } from '../support/hooks.js'

const files = scriptApp({
  up: `await knex.schema.createTable('counters', (t) => t.integer('count')); await knex('counters').insert({ count: 0 })`,
  run: `({ db }) => db.transaction(async (transaction) => {
    const { count } = await transaction('counters').first()
    await new Promise((resolve) => setTimeout(resolve, 1))
    await transaction('counters').update({ count: count + 1 })
    return count + 1
  })`,
  routes: '{ get: /other, respond: { text: ok } }',
})

describe('processes that share a SQLite file', () => {
  it('take turns with transactions that read and then write @soak', async () => {
    const server = await serve(makeFolder(files), ['--migrate', '--workers', '2'])
    const askInTurn = async () => {
      const texts = []
      for (let count = 0; count < 25; count++) texts.push((await server.post('/run')).text)
      return texts
    }
    const answers = (await Promise.all(Array.from({ length: 12 }, askInTurn))).flat()
    expect(answers).to.have.members(Array.from({ length: 300 }, (_, at) => String(at + 1)))
  })

  it('go on serving while they wait', async () => {
    const app = await startApp(files, { migrate: true })
    const other = new Sqlite(join(app.dir, 'data/app.sqlite')).exec('begin immediate')
    afterTest(() => other.close())
    const waiting = app.post('/run')
    for (let count = 0; count < 20; count++) expect((await app.get('/other')).text).to.equal('ok')
    other.exec('update counters set count = 41; commit')
    expect((await waiting).text).to.equal('42')
  })
})
