import { join } from 'node:path'
import Sqlite from 'better-sqlite3'
import { expect } from 'chai'
import mysql from 'mysql2'
import pg from 'pg'
import { run, serve, waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { ROOT } from '../support/files.js'
import { afterTest } from '../support/hooks.js'
import { describeWithData } from '../support/needs.js'
import { testAccounts } from './conduit-accounts.js'
import {
  bodyOf,
  CONDUIT,
  copyConduit,
  expectErrors,
  JWT_SECRET,
  PASSWORD,
  startConduit,
} from './conduit-app.js'
import { testArticles } from './conduit-articles.js'
import { readDescription } from './conduit-description.js'

const TAKEN = 'has already been taken'

/** Counts in the drivers, since bound rows and `find` do not pass through knex. */
function countQueries() {
  const counter = { queries: 0 }
  const memory = new Sqlite(':memory:')
  const statement = Object.getPrototypeOf(memory.prepare('select 1'))
  memory.close()
  for (const [owner, name] of [
    [pg.Client.prototype, 'query'],
    [mysql.Connection.prototype, 'query'],
    ...['all', 'get', 'run'].map((it) => [statement, it]),
  ]) {
    const original = owner[name]
    afterTest(() => (owner[name] = original))
    owner[name] = function (...args) {
      // The pool may open a connection at any time, and sets its time zone.
      if (/^select /.test(this.source ?? args[0].text ?? args[0].sql ?? args[0])) counter.queries++
      return original.apply(this, args)
    }
  }
  return counter
}

function testConduit(database, name) {
  const exchanges = []
  const start = async (files) => startConduit(await database(), exchanges, files)

  testAccounts(start)
  testArticles(start)

  it('refuses text that a database could not hold', async () => {
    const { guest, signUp } = await start()
    const ada = await signUp('ada')
    const article = await ada.publish({ tagList: ['\ud800', '\ud801'] })
    const path = `/articles/${article.slug}`
    expect(article.tagList).to.have.length(1)
    const account = { username: 'bob', email: 'bob@example.com', password: PASSWORD }
    for (const [method, url, wrapper, good, fields] of [
      ['post', '/users', 'user', account, ['username', 'email']],
      ['post', '/users/login', 'user', account, ['email']],
      ['put', '/user', 'user', {}, ['username', 'email', 'bio', 'image']],
      ['post', '/articles', 'article', article, ['title', 'description', 'body', 'tagList']],
      ['put', path, 'article', {}, ['title', 'description', 'body', 'tagList']],
      ['post', `${path}/comments`, 'comment', {}, ['body']],
    ]) {
      for (const field of fields) {
        for (const text of ['a\0b@example.com', `${'a'.repeat(200_000)}@example.com`]) {
          const sent = { [wrapper]: { ...good, [field]: field === 'tagList' ? [text] : text } }
          expect(bodyOf(await ada[method](url, sent), 422).errors).to.have.all.keys(field)
        }
      }
    }
    for (const filter of ['tag', 'author', 'favorited']) {
      expectErrors(await guest.get(`/articles?${filter}=a%00`), 422, { [filter]: 'is invalid' })
      expect(bodyOf(await guest.get(`/articles?${filter}=${'a'.repeat(5000)}`)).articlesCount).to.equal(0)
    }
    expect(bodyOf(await guest.get('/articles/a%00'), 422).errors).to.have.all.keys('request')
  })

  it('lets one of several equal registrations through', async () => {
    const { guest } = await start()
    const register = (at) =>
      guest.post('/users', { user: { username: 'ada', email: `${at}@example.com`, password: PASSWORD } })
    const responses = await Promise.all([1, 2, 3, 4].map(register))
    const losers = responses.filter(({ status }) => status !== 201)
    expect(losers).to.have.length(3)
    for (const response of losers) expectErrors(response, 409, { username: TAKEN })
  })

  it('takes many writes at the same moment', async () => {
    const { signUp } = await start()
    const users = await Promise.all(['ada', 'bob', 'cy', 'di', 'ed', 'flo'].map(signUp))
    const shared = `/articles/${(await users[0].publish()).slug}`
    const work = async (user, at) => {
      const path = `/articles/${(await user.publish({ tagList: at % 2 ? ['a', 'b'] : [] })).slug}`
      for (const tagList of [['a', 'c'], [], ['b']]) {
        expect(bodyOf(await user.put(path, { article: { tagList } })).article.tagList).to.eql(tagList)
      }
      for (const method of ['post', 'delete']) {
        bodyOf(await user[method](`${shared}/favorite`))
        bodyOf(await user[method]('/profiles/ada/follow'))
      }
      bodyOf(await user.post(`${shared}/comments`, { comment: { body: 'Hi' } }), 201)
      expect((await user.delete(path)).status).to.equal(204)
    }
    for (let round = 0; round < 3; round++) await Promise.all(users.map(work))
  })

  it('passes its own tests, which reach every route @long', async () => {
    const flags = name === 'SQLite' ? [] : ['--database', await database()]
    const { code, stdout } = await waybill(['test', CONDUIT, ...flags], { env: { JWT_SECRET } })
    expect([code, stdout]).to.match(/^0,.*6 passed, 0 failed\nevery route was reached/s)
  })

  it('answers a race that only the database can notice', async () => {
    // The handlers as the loser of a race reaches them: past the `unique` rule, or with an article that has just gone.
    const { app, signUp } = await start({
      'manifests/races.yaml': `
        routes:
          - { put: /late, handler: users.update, middleware: signedIn, request: { body: { user.email: email, user.username: string } } }
          - post: /late/{article}
            handler: comments.store
            middleware: signedIn
            request: { authorize: races.removeArticle, body: { comment.body: required } }
      `,
      'handlers/races.ts':
        'export const removeArticle = ({ models, params }) => models.article.delete(params.article)',
    })
    const [ada] = [await signUp('ada'), await signUp('bob')]
    const headers = { authorization: `Token ${ada.token}` }
    for (const [field, value] of Object.entries({ username: 'bob', email: 'bob@example.com' })) {
      expectErrors(await app.put('/late', { headers, json: { user: { [field]: value } } }), 409, {
        [field]: TAKEN,
      })
    }
    await ada.publish()
    expectErrors(await app.post('/late/1', { headers, json: { comment: { body: 'Hi' } } }), 404, {
      article: 'not found',
    })
  })

  it('keeps its error shape outside the operations', async () => {
    const { app, db } = await start()
    const post = (type, body) => app.post('/api/users', { headers: { 'content-type': type }, body })
    expect(bodyOf(await post('application/json', '{'), 422).errors).to.have.all.keys('request')
    expect(bodyOf(await post('text/plain', 'ada'), 415).errors).to.have.all.keys('request')
    expect(bodyOf(await app.patch('/api/user'), 405).errors).to.have.all.keys('request')
    expectErrors(await app.get('/api/nothing'), 404, { resource: 'not found' })
    await db.schema.dropTable('tags')
    expectErrors(await app.get('/api/tags'), 500, { server: 'failed' })
  })

  it('lists articles and the feed in eight queries, whatever the page size', async () => {
    const { signUp, db } = await start()
    const reader = await signUp('reader')
    const ids = Array.from({ length: 60 }, (_, at) => at + 2)
    const fill = (table, rowOf) => db(table).insert(ids.map(rowOf))
    const [created_at, updated_at] = Array(2).fill('2026-01-01 00:00:00')
    await fill('users', (id) => ({ id, username: id, email: id, password: '' }))
    await fill('articles', (id) => ({
      id,
      author_id: id,
      slug: id,
      title: id,
      description: '',
      body: '',
      created_at,
      updated_at,
    }))
    await fill('tags', (id) => ({ article_id: id, name: id }))
    await fill('favorites', (id) => ({ article_id: id, user_id: 1 }))
    await fill('follows', (id) => ({ followed_id: id, follower_id: 1 }))

    const counter = countQueries()
    for (const path of ['/articles?', '/articles?favorited=reader&', '/articles/feed?']) {
      for (const [limit, length] of [
        [1, 1],
        ['', 20],
        [60, 60],
      ]) {
        counter.queries = 0
        expect(bodyOf(await reader.get(`${path}limit=${limit}`)).articles).to.have.length(length)
        expect(counter.queries, `${path}limit=${limit}`).to.equal(8)
      }
    }
  })

  it('has fresh types, and starts from the command line on an empty database @soak', async () => {
    const [dir, env] = [copyConduit(), { JWT_SECRET, DATABASE_URL: await database() }]
    expect((await waybill(['migrate', dir], { env })).code).to.equal(0)
    const { code, output } = await waybill(['generate-types', dir, '--check'], { env })
    expect(code, output).to.equal(0)

    const server = await serve(copyConduit(), ['--migrate'], {
      env: { ...env, DATABASE_URL: await database() },
    })
    const user = { username: 'ada', email: 'ada@example.com', password: PASSWORD }
    const { token } = bodyOf(await server.post('/api/users', { json: { user } }), 201).user
    const current = await server.get('/api/user', { headers: { authorization: `Token ${token}` } })
    expect(bodyOf(current).user.username).to.equal('ada')
  })

  // Mocha runs a nested suite after the tests beside it, so this one sees all their exchanges.
  describeWithData('realworld-openapi.yml', "against RealWorld's OpenAPI description", (file) => {
    it('gave only described responses, but for two that the description leaves out', () => {
      const { operationOf, problemOf } = readDescription(file)
      const problems = exchanges.flatMap((exchange) => {
        const problem = problemOf(exchange)
        return problem ? `${operationOf(exchange)?.operationId} ${exchange.response.status}: ${problem}` : []
      })
      expect([...new Set(problems)]).to.have.members([
        'UpdateCurrentUser 409: it is not described',
        'GetArticle 401: it is not described',
      ])
    })

    it('exercised every operation, with each of its statuses that a client can cause', () => {
      const { operations, operationOf } = readDescription(file)
      const seen = exchanges.map((it) => `${operationOf(it).operationId} ${it.response.status}`)
      // Every operation lists 422, also those without input. Slugs are random, so a new article cannot conflict.
      const wanted = operations.flatMap(({ operationId, responses, requestBody }) =>
        Object.keys(responses)
          .filter((status) => status !== '422' || requestBody)
          .map((status) => `${operationId} ${status}`),
      )
      expect(operations).to.have.length(19)
      expect(wanted.filter((it) => !seen.includes(it))).to.eql(['CreateArticle 409'])
    })

    it('would notice a response of the wrong shape', () => {
      const response = { status: 200, headers: { 'content-type': 'application/json' }, text: '{"tags":[1]}' }
      expect(readDescription(file).problemOf({ method: 'get', path: '/tags', response })).to.equal(
        'data/tags/0 must be string',
      )
    })
  })
}

describeOnDatabases('Conduit', testConduit)

describe("Conduit's handlers", () => {
  it('pass the type checker @soak', async () => {
    const { code, output } = await run(process.execPath, [
      join(ROOT, 'node_modules/typescript/bin/tsc'),
      '-p',
      CONDUIT,
    ])
    expect(code, output).to.equal(0)
  })
})
