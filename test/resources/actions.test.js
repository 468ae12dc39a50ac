import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { describeOnDatabases } from '../support/databases.js'
import { idsOf, POSTS, postsFiles, startPosts } from './app.js'

const MOMENT = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/
const LONG_AGO = '2020-01-01T00:00:00.000Z'

describeOnDatabases('a model resource', (database, name) => {
  it('stores, shows, updates and destroys', async () => {
    const { ann, run } = await startPosts(database)
    const stored = await ann('post', '/posts', { title: 'One', meta: { a: [1] }, status: 'undeclared' })
    expect([stored.status, stored.headers.location]).to.eql([201, '/posts/1'])
    const { created_at: createdAt, ...rest } = stored.json
    expect(createdAt).to.match(MOMENT)
    const empty = {
      parent_id: null,
      slug: null,
      status: null,
      views: null,
      price: null,
      pinned: null,
      due: null,
    }
    expect(rest).to.eql({
      ...empty,
      id: 1,
      user_id: 1,
      title: 'One',
      meta: { a: [1] },
      updated_at: createdAt,
      deleted_at: null,
    })
    expect((await ann('get', '/posts/1')).json).to.eql(stored.json)

    await run(({ models }, at) => models.post.update(1, { created_at: at, updated_at: at }), LONG_AGO)
    const unchanged = await ann('patch', '/posts/1', {})
    expect([unchanged.status, unchanged.json.updated_at]).to.eql([200, LONG_AGO])
    const { json: updated } = await ann('put', '/posts/1', { views: 3 })
    expect(updated).to.include({ title: 'One', views: 3, created_at: LONG_AGO })
    expect(updated.updated_at >= createdAt).to.equal(true)

    const destroyed = await ann('delete', '/posts/1')
    expect([destroyed.status, destroyed.text]).to.eql([204, ''])
    for (const method of ['get', 'patch', 'delete']) {
      expect((await ann(method, '/posts/1')).json).to.eql({ error: 'post not found' })
    }
    expect((await ann('get', '/posts')).json.meta.total).to.equal(0)
    expect(await run(({ db }) => db('posts').pluck('title'))).to.eql(['One'])
  })

  it('keeps every action within the scope, whatever the input says', async () => {
    const { ann, bob, as } = await startPosts(database)
    expect((await ann('post', '/posts', { title: 'Hers', user_id: 2 })).json.user_id).to.equal(1)
    expect((await ann('patch', '/posts/1', { user_id: 2 })).json.user_id).to.equal(1)
    for (const method of ['get', 'patch', 'delete'])
      expect((await bob(method, '/posts/1')).status).to.equal(404)

    await bob('post', '/posts', { title: 'His', parent_id: 1 })
    await bob('post', '/posts', { title: 'Reply', parent_id: 2 })
    const { data, meta } = (await bob('get', '/posts?include=parent')).json
    expect([meta.total, data.map(({ parent }) => parent?.title ?? null)]).to.eql([2, [null, 'His']])
    for (const [method, path] of [
      ['get', '/posts'],
      ['get', '/posts/1'],
      ['post', '/posts'],
      ['delete', '/posts/1'],
    ]) {
      expect((await as('')(method, path, { title: 'x' })).status, 'with no value').to.equal(403)
      expect((await as('1 or 1=1')(method, path, { title: 'x' })).status, 'with no such value').to.equal(404)
    }
  })

  it('tells owners apart whose keys differ only in case or in spaces', async () => {
    const routes = `\n  - { resource: '/{owner}/posts', model: post, only: [index, show], scope: { status: params.owner } }`
    const app = await startPosts(database, routes)
    await app.insert(
      'post',
      ['ann', 'Ann', 'ann '].map((status) => ({ status, user_id: 1 })),
    )
    expect(idsOf(await app.get('/Ann/posts'))).to.eql([2])
    expect((await app.get('/ann/posts/3')).status).to.equal(404)
  })

  it('nests under a bound row, and finds its item by another column', async () => {
    const routes = `
  - resource: /users/{user}/posts
    model: post
    param: slug
    middleware: who
    params: { slug: { by: slug, scope: { user_id: user } } }
    except: update
    requests: { store: { bodySchema: { type: object, properties: { slug: {} }, additionalProperties: true } } }`
    const app = await startPosts(database, routes)
    const stored = await app.post('/users/2/posts/?a=b', { json: { slug: 'a/b ü', title: 'undeclared' } })
    expect(stored.json).to.include({ user_id: 2, title: null })
    expect((await app.get(stored.headers.location)).json).to.eql(stored.json)
    expect(idsOf(await app.get('/users/1/posts'))).to.eql([])
    expect((await app.get('/users/3/posts')).json).to.eql({ error: 'user not found' })
    for (const slug of [{ a: 1 }, 'a\0']) {
      expect((await app.post('/users/2/posts', { json: { slug } })).json.errors).to.have.all.keys('slug')
    }
  })

  it('takes defaults for `store` only, and refuses what a column cannot hold or do without', async () => {
    const rules = `{ user_id: integer, status: 'default:draft', views: numeric, due: 'date_format:d/m/Y', price: numeric }`
    const schema = '{ bodySchema: { properties: { status: { default: draft }, created_at: {} } } }'
    const routes = `
  - { resource: /posts, model: post, middleware: who, requests: { store: &save { body: ${rules} }, update: *save } }
  - { resource: /others, model: post, middleware: who, only: update, requests: { update: ${schema} } }`
    const { ann } = await startPosts(database, routes)
    const stored = await ann('post', '/posts', { user_id: 1, price: '1.005' })
    expect(stored.json).to.include({ status: 'draft', price: '1.01' })
    await ann('patch', '/posts/1', { status: 'live' })
    for (const path of ['/posts/1', '/others/1'])
      expect((await ann('patch', path, {})).json.status).to.equal('live')
    expect((await ann('post', '/posts', {})).json.errors).to.eql({
      user_id: ['The user id field is required.'],
    })
    expect((await ann('patch', '/posts/1', { views: 1.5, due: '01/02/2024' })).json.errors).to.have.all.keys(
      'views',
      'due',
    )
    expect((await ann('patch', '/others/1', { created_at: 1e20 })).status).to.equal(422)
  })

  it("lets no write of an action's handler leave the scope", async () => {
    const routes = `${POSTS}\n    actions: { store: { handler: app.store }, update: { handler: app.update } }`
    const handlers = `
      export const store = async ({ models, valid, query }) => {
        const insert = models.post.query().insert(valid.body)
        await (query.upsert ? insert.onConflict('slug').merge() : insert)
      }
      export const update = ({ models, params, valid }) => models.post.update(params.post, valid.body)`
    const { ann, bob } = await startPosts(database, routes, { handlers })
    await ann('post', '/posts', { title: 'Hers', slug: 'a', user_id: 2 })
    expect((await bob('post', '/posts?upsert=1', { title: 'His', slug: 'a' })).status).to.equal(500)
    expect((await ann('patch', '/posts/1', { user_id: 2 })).json).to.include({ user_id: 1, title: 'Hers' })
  })

  it('answers a broken key with a 409 that has no SQL', async () => {
    const { ann, as } = await startPosts(database)
    await ann('post', '/posts', { title: 'a', slug: 'a' })
    const answers = [
      await ann('post', '/posts', { title: 'a', slug: 'a' }),
      await as('9')('post', '/posts', { title: 'a' }),
    ]
    expect(answers.map(({ status, json }) => [status, json])).to.eql([
      [409, { error: 'A record with these values already exists' }],
      [409, { error: 'A related record is missing, or still depends on this one' }],
    ])
  })

  it('lets an action have its own handler, guards and scoped model', async () => {
    const routes = `${POSTS}
    actions:
      index: { handler: app.index }
      store: { handler: app.store }
      update: { authorize: { value: params.post.views, in: 0 } }
      show: { without: who }
      destroy: { handler: app.destroy, middleware: { headers: { X-Own: yes } } }`
    const handlers = `
      export const index = ({ paginate, models }) => paginate(models.post.query().where('id', 0).orWhere('id', '>', 0))
      export const store = ({ models, valid }) => models.post.create(valid.body)
      export const destroy = ({ params }) => params.post.title`
    const { ann, bob } = await startPosts(database, routes, { handlers })
    await ann('post', '/posts', { title: 'Hers', views: 1, user_id: 2 })
    await bob('post', '/posts', { title: 'His' })
    expect([idsOf(await ann('get', '/posts')), idsOf(await bob('get', '/posts'))]).to.eql([[1], [2]])
    const destroyed = await ann('delete', '/posts/1')
    expect([destroyed.text, destroyed.headers['x-own']]).to.eql(['Hers', 'yes'])
    expect((await bob('delete', '/posts/1')).status).to.equal(404)
    expect((await ann('patch', '/posts/1', {})).status).to.equal(403)
    expect((await ann('get', '/posts/1')).status).to.equal(403)
  })

  it("treats the users' table as theirs under another spelling", async () => {
    const url = await database()
    const USERS = { SQLite: 'Users', PostgreSQL: 'public.users', MySQL: `${url.split('/').at(-1)}.users` }[
      name
    ]
    const routes = `\n  - { resource: /all, model: account, middleware: who, only: store, requests: { store: { body: { password: string } } } }`
    const files = postsFiles(routes, { top: `  account: { table: '\${USERS}' }\nauth: { model: user }` })
    const app = await startApp(files, { migrate: true, env: { DATABASE_URL: url, USERS } })
    expect((await app.post('/all', { json: { password: 'plain' } })).json)
      .to.include({ id: 3 })
      .and.not.have.property('password')
    const code = String(async ({ models }) => (await models.user.find(3)).password)
    expect((await app.post('/run', { json: { code } })).json.result).to.match(/^\$argon2id/)
  })

  it("hashes a user's password, and forgets a soft-deleted user except under `unique`", async () => {
    const routes = `
  - resource: /users
    model: user
    middleware: who
    only: [store, destroy]
    requests: { store: { body: { email: 'unique:users', password: confirmed, password_confirmation: string } } }`
    const app = await startPosts(database, routes, { top: 'auth: { model: user }' })
    const json = { email: 'new@example.com', password: 'long enough', password_confirmation: 'long enough' }
    expect((await app.post('/users', { json })).text).to.not.include('password')
    const logsIn = () => app.run(async ({ auth }, it) => !!(await auth.verify(it.email, it.password)), json)
    expect(await logsIn()).to.equal(true)
    await app.delete('/users/3')
    expect(await logsIn()).to.equal(false)
    expect((await app.post('/users', { json })).status).to.equal(422)
  })
})
