import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { problemsOf, startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder } from '../support/files.js'
import { ORDER, shop, startShop } from './shop.js'

const user = { id: 1, email: 'a@example.com', active: true }

describeOnDatabases('models', (database, name) => {
  const resultOf = async (run) => {
    const app = await startShop(await database(), { run })
    const answer = await app.get('/run')
    expect(app.logs.filter(({ level }) => level === 'error').map(({ err }) => err.message)).to.eql([])
    return answer.json
  }

  it('binds a row by its key, and answers 404 and 400 otherwise', async () => {
    const app = await startShop(await database())
    expect((await app.get('/users/1')).json).to.eql({ user })
    expect(await app.get('/users/99')).to.include({ status: 404, text: '{"error":"user not found"}' })
    const expected = { SQLite: 'i64', PostgreSQL: 'i32', MySQL: 'u32' }[name]
    expect(await app.get('/users/abc')).to.include({
      status: 400,
      text: `{"error":"Invalid parameter 'abc': expected ${expected}"}`,
    })
    const tooLarge = { SQLite: 2n ** 63n, PostgreSQL: 2n ** 31n, MySQL: 2n ** 32n }[name]
    for (const path of [`/users/${tooLarge}`, '/users/1abc', '/users/1%20or%201=1', '/orders/nope']) {
      expect((await app.get(path)).status, path).to.equal(400)
    }
    expect((await app.get(`/orders/${ORDER.toUpperCase()}`)).json).to.eql({ order: { id: ORDER } })
  })

  it('finds the row of a key beyond 2^53, and writes its exact digits', async () => {
    const app = await startShop(await database())
    expect((await app.get('/samples/9007199254740993')).text)
      .to.include('"id":9007199254740993,')
      .and.include('wanted')
  })

  it('binds by column, several at once, scoped, beside plain parameters, and not when opted out', async () => {
    const routes = `
      routes:
        - get: /posts/{post}/comments/{comment}
          handler: shop.params
          params: { post: { by: slug }, comment: { model: comment, scope: { post_id: post } } }
        - get: /by/{owner}/{item}
          handler: shop.params
          params: { owner: i32, item: { model: post, scope: { user_id: owner } } }
        - { get: "/plain/{user}", handler: shop.params, params: { user: string } }
        - { get: "/maybe/{user?}", handler: shop.params }
        - { get: "/fixed/{user}", respond: { text: no lookup } }
    `
    const app = await startShop(await database(), { routes })
    const post = { id: 1, slug: 'first', user_id: 1 }
    expect((await app.get('/posts/first/comments/1')).json).to.eql({ post, comment: { id: 1, post_id: 1 } })
    expect(await app.get('/posts/first/comments/2')).to.include({
      status: 404,
      text: '{"error":"comment not found"}',
    })
    expect((await app.get("/posts/x'%20or%20'1'='1%F0%9F%98%80/comments/1")).json).to.eql({
      error: 'post not found',
    })
    expect((await app.get('/by/1/1')).json).to.eql({ owner: 1, item: post })
    expect((await app.get('/by/2/1')).status).to.equal(404)
    expect((await app.get('/plain/abc')).json).to.eql({ user: 'abc' })
    expect((await app.get('/maybe')).json).to.eql({})
    expect((await app.get('/fixed/abc')).text).to.equal('no lookup')
  })

  it('binds, then authorizes, then reads the body, then applies the rules', async () => {
    const routes =
      'routes: [{ put: "/posts/{post}", handler: shop.all, request: { authorize: shop.ownsPost, body: { title: required } } }]'
    const app = await startShop(await database(), { routes })
    const status = async (path, body) =>
      (await app.put(path, { body, headers: { 'content-type': 'application/json' } })).status
    expect([
      await status('/posts/x', '{'),
      await status('/posts/9', '{'),
      await status('/posts/1?as=2', '{'),
      await status('/posts/1?as=1', '{'),
      await status('/posts/1?as=1', '{}'),
    ]).to.eql([400, 404, 403, 400, 422])
    expect((await app.put('/posts/1?as=1', { json: { title: 'T' } })).json).to.eql({
      post: { id: 1, slug: 'first', user_id: 1 },
      title: 'T',
    })
  })

  it('checks unique and exists, ignoring the bound row', async () => {
    const routes = `
      requests:
        Save: { body: { email: "email|unique:users,email,user", friends.*: "exists:users,id", slug: "exists:posts" } }
      routes:
        - { post: /users, handler: shop.all, request: Save }
        - { put: "/users/{user}", handler: shop.all, request: Save }
    `
    const app = await startShop(await database(), { routes })
    const taken = { email: ['The email field has already been taken.'] }
    expect((await app.post('/users', { json: { email: 'a@example.com' } })).json.errors).to.eql(taken)
    expect((await app.put('/users/2', { json: { email: 'a@example.com' } })).json.errors).to.eql(taken)
    expect((await app.put('/users/1', { json: { email: 'a@example.com', slug: 'first' } })).status).to.equal(
      200,
    )
    const { errors } = (
      await app.post('/users', { json: { email: 'x', friends: [1, '2', 3, '1x', 1e12, 1.5], slug: 'a\0' } })
    ).json
    expect(errors).to.have.all.keys('email', 'friends.2', 'friends.3', 'friends.4', 'friends.5', 'slug')
    expect((await app.post('/users', { json: { slug: 0 } })).json.errors).to.have.all.keys('slug')
  })

  it('lets unique ignore a row or a key that middleware left in the state', async () => {
    const files = {
      ...shop,
      'manifests/me.yaml': `
        routes:
          - { put: /row, handler: me.save, middleware: me, request: { body: { email: "unique:users,email,state.user" } } }
          - { put: /key, handler: me.save, middleware: me, request: { body: { email: "unique:users,email,state.auth.sub" } } }
      `,
      'handlers/me.ts': 'export const save = () => {}',
      'handlers/middleware/me.ts': `
        export default async ({ state, query, models }, next) => {
          state.user = (await models.user.find(query.as)) ?? null
          if (query.as) state.auth = { sub: query.as }
          return next()
        }
      `,
    }
    const app = await startApp(files, { migrate: true, env: { DATABASE_URL: await database() } })
    const statusOf = async (path) => (await app.put(path, { json: { email: 'a@example.com' } })).status
    for (const path of ['/row', '/key']) {
      const statuses = await Promise.all(['?as=1', '?as=2', ''].map((query) => statusOf(path + query)))
      expect(statuses, path).to.eql([204, 422, 422])
    }
  })

  it('finds, creates, updates and deletes', async () => {
    const result = await resultOf(`async ({ models: { user, order } }) => {
      const created = await user.create({ email: 'c@example.com', password: 'secret', active: undefined })
      return [
        created,
        await user.update(created.id, { active: false }),
        await user.update(created, { active: false }),
        await user.update(created.id, {}),
        await user.update(99, { active: false }) ?? 'none',
        await user.delete(created.id),
        await user.delete(created.id),
        await user.find('not a key') ?? 'none',
        await order.create({ id: '${ORDER.replace('1', '2')}' }),
      ]
    }`)
    const [created, changed] = [true, false].map((active) => ({ id: 3, email: 'c@example.com', active }))
    expect(result).to.eql([
      created,
      changed,
      changed,
      changed,
      'none',
      true,
      false,
      'none',
      { id: ORDER.replace('1', '2') },
    ])
  })

  it('keeps hidden columns readable in code and out of JSON', async () => {
    const result = await resultOf(`async ({ models, db }) => {
      const row = await models.user.find(1)
      return [
        row.password,
        { ...row },
        await models.user.query().where({ id: 1 }),
        await models.user.query().clone().first(),
        await models.post.query().join('users', 'users.id', 'user_id').first('slug', 'password'),
        await models.user.query().pluck('active'),
        await models.user.query().count({ n: '*' }),
        (await db('users').first()).password,
      ]
    }`)
    expect(result).to.eql(['hash', user, [user], user, { slug: 'first' }, [true, true], [{ n: 2 }], 'hash'])
  })

  it('works inside a transaction, and enforces foreign keys', async () => {
    const result = await resultOf(`async ({ models, db }) => {
      const failed = await db.transaction(async (transaction) => {
        const { id } = await models.user.using(transaction).create({ email: 'c@example.com' })
        if (!(await models.user.using(transaction).find(id)) || (await models.user.find(id))) return
        await models.post.query().transacting(transaction).insert({ user_id: 99 })
      }).catch((error) => /foreign key/i.test(error.message))
      return [failed, await models.user.query().orderBy('id').pluck('id')]
    }`)
    expect(result).to.eql([true, [1, 2]])
  })

  it('hides and converts also through joins, upserts and a query context', async () => {
    const result = await resultOf(`async ({ models: { user, post, sample } }) => {
      await sample.query().insert({ id: 5 })
      await sample.query().insert({ id: 5 }).onConflict('id').merge({ data: ['x', 'y'] })
      return [
        await user.query().queryContext({ mine: true }).first(),
        await post.query().join('users', 'users.id', 'user_id').first('active'),
        (await sample.find(5)).data,
      ]
    }`)
    expect(result).to.eql([user, { active: true }, ['x', 'y']])
  })

  it('binds by a moment and scopes by a boolean', async () => {
    const routes =
      'routes: [{ get: "/at/{flag}/{sample}", handler: shop.params, params: { sample: { by: moment, scope: { flag: flag } } } }]'
    const run = `({ models }) => models.sample.create({ id: 5, flag: 'true', moment: '2025-03-01T10:00:00Z' })`
    const app = await startShop(await database(), { routes, run })
    await app.get('/run')
    expect((await app.get('/at/true/2025-03-01T12:00:00+02:00')).json.sample.id).to.equal(5)
    expect([
      (await app.get('/at/no/2025-03-01T10:00Z')).status,
      (await app.get('/at/true/noon')).status,
    ]).to.eql([404, 400])
  })

  it('keeps answering after a migration adds a column', async () => {
    const result = await resultOf(`async ({ models, db }) => {
      await models.post.find(1)
      await db.schema.alterTable('posts', (table) => table.string('note'))
      return models.post.find(1)
    }`)
    expect(result).to.eql({ id: 1, slug: 'first', user_id: 1, note: null })
  })

  it('gives the same JSON in any time zone @long', async () => {
    const dir = makeFolder({
      ...shop,
      'manifests/more.yaml': 'routes: [{ get: /run, handler: script.run }]',
      'handlers/script.ts': `
        export const run = async ({ models: { sample } }) => {
          const moment = new Date('2024-01-31T23:30:00.120Z')
          const values = { flag: false, price: 12.5, ratio: 0.25, day: '2024-01-31', moment, stamp: '2024-02-01T01:00:00+02:00', data: [{ a: 'é' }], label: 7 }
          const created = await sample.create({ id: 1, ...values })
          await sample.query().clone().insert({ id: 2, price: '1.005', data: 'text' })
          return [created, await sample.find(1), await sample.query().where({ moment }).first(), await sample.find(2)]
        }
      `,
    })
    const server = await serve(dir, ['--migrate'], {
      env: { DATABASE_URL: await database(), TZ: 'Pacific/Auckland' },
    })
    const row = {
      id: 1,
      flag: false,
      price: '12.50',
      ratio: 0.25,
      day: '2024-01-31',
      moment: '2024-01-31T23:30:00.120Z',
      stamp: '2024-01-31T23:00:00.000Z',
      data: [{ a: 'é' }],
      label: '7',
    }
    const sparse = {
      id: 2,
      flag: null,
      price: '1.01',
      ratio: null,
      day: null,
      moment: null,
      stamp: null,
      data: 'text',
      label: null,
    }
    expect((await server.get('/run')).json).to.eql([row, row, row, sparse])
  })

  it('names a missing table or column at load', async () => {
    const more = `
      models:
        gone: { table: nowhere }
        typo: { table: users, hidden: [pasword] }
      routes:
        - { post: "/{post}", handler: shop.all, params: { post: { by: slgu } }, request: { body: { a: "unique:users,mail" } } }
    `
    const problems = await problemsOf(
      { ...shop, 'manifests/more.yaml': more },
      { migrate: true, env: { DATABASE_URL: await database() } },
    )
    expect(
      problems.map(({ line, code, message, hint }) => [line, code, /`\w+`$/.exec(message)[0], hint]),
    ).to.eql([
      [2, 'MISSING_TABLE', '`nowhere`', 'run `waybill migrate`, or serve with `--migrate`'],
      [3, 'MISSING_COLUMN', '`pasword`', 'did you mean `password`?'],
      [5, 'MISSING_COLUMN', '`slgu`', 'did you mean `slug`?'],
      [5, 'MISSING_COLUMN', '`mail`', 'did you mean `email`?'],
    ])
  })
})

describe('the default database', () => {
  it('is created only when it is used, in WAL mode', async () => {
    const app = await startApp({
      'routes.yaml': 'routes: [{ get: /, handler: a.run }]',
      'handlers/a.ts': `export const run = ({ db }) => db.raw('pragma journal_mode')`,
    })
    expect(existsSync(join(app.dir, 'data'))).to.equal(false)
    expect((await app.get('/')).json).to.eql([{ journal_mode: 'wal' }])
    expect(existsSync(join(app.dir, 'data/app.sqlite'))).to.equal(true)
  })

  it('can be in memory', async () => {
    expect((await (await startShop('sqlite::memory:')).get('/users/1')).json).to.eql({ user })
  })
})
