import { Session } from 'node:inspector/promises'
import Sqlite from 'better-sqlite3'
import { expect } from 'chai'
import mysql from 'mysql2'
import pg from 'pg'
import { describeOnDatabases } from '../support/databases.js'
import { afterTest } from '../support/hooks.js'
import { startPosts } from './app.js'

/** The statements on the app's tables that reach any of the three drivers from now on. */
function watchDrivers() {
  const seen = []
  const statement = Object.getPrototypeOf(new Sqlite(':memory:').prepare('select 1'))
  for (const [prototype, name] of [
    [statement, 'all'],
    [statement, 'get'],
    [pg.Client.prototype, 'query'],
    [mysql.Connection.prototype, 'query'],
  ]) {
    const original = prototype[name]
    afterTest(() => (prototype[name] = original))
    prototype[name] = function (first, ...rest) {
      const sql = this.source ?? first.text ?? first.sql ?? first
      if (/from ["`](posts|users|comments)/.test(sql)) seen.push(sql)
      return arguments.length === 0 ? original.call(this) : original.call(this, first, ...rest)
    }
  }
  return seen
}

/** All that the work allocates on the heap, whether it is kept or not. */
async function bytesAllocatedBy(work) {
  const session = new Session()
  session.connect()
  const everything = { includeObjectsCollectedByMajorGC: true, includeObjectsCollectedByMinorGC: true }
  await session.post('HeapProfiler.startSampling', { samplingInterval: 4096, ...everything })
  await work()
  const { profile } = await session.post('HeapProfiler.stopSampling')
  session.disconnect()
  const sizeOf = ({ selfSize, children }) => children.reduce((sum, child) => sum + sizeOf(child), selfSize)
  return sizeOf(profile.head)
}

/** A table's columns are read again every few seconds, which would be counted as a slow page's memory. */
function stopClockAt(moment) {
  performance.now = () => moment
  afterTest(() => delete performance.now)
}

const hundred = (make) => Array.from({ length: 100 }, (_, at) => make(at))

describeOnDatabases('the cost of a list', (database) => {
  it('is three queries with two includes, however many rows there are', async () => {
    const { ann, insert } = await startPosts(database)
    await insert(
      'post',
      hundred(() => ({ user_id: 1 })),
    )
    await insert(
      'comment',
      hundred((at) => ({ post_id: at + 1 })),
    )
    const seen = watchDrivers()
    for (const rows of [1, 15, 100]) {
      const { data } = (await ann('get', `/posts?include=author,comments&per_page=${rows}`)).json
      expect([data.length, data.at(-1).comments.length, seen.splice(0).length]).to.eql([rows, 1, 3])
    }
  })

  it('in memory is the same for the first page of 100,000 rows as of 100', async function () {
    const beforeLoad = performance.now()
    const { ann, insert, run } = await startPosts(database)
    stopClockAt(beforeLoad)
    await insert(
      'post',
      hundred((at) => ({ user_id: 1, title: `Post ${at}` })),
    )
    const firstPages = async (total) => {
      for (let count = 0; count < 5; count++) {
        expect((await ann('get', '/posts?per_page=15&sort=-title&include=author')).json.meta.total).to.equal(
          total,
        )
      }
    }
    await firstPages(100)
    const few = await bytesAllocatedBy(() => firstPages(100))
    await run(({ db }) =>
      db.raw(
        'insert into posts (user_id, title) select 1, a.title from posts a, posts b, posts c where c.id <= 10 limit 99900',
      ),
    )
    // One byte for each row would be more than the margin.
    expect(await bytesAllocatedBy(() => firstPages(100_000))).to.be.below(few + 500_000)
  })
})
