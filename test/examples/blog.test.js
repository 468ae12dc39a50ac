import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import knex from 'knex'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, ROOT, writeFiles } from '../support/files.js'
import { OLD } from './old-password.js'

const as = (email, password = 'password') => ({ authorization: `Basic ${btoa(`${email}:${password}`)}` })

describeOnDatabases('the example blog', (database, name) => {
  it('signs up, posts, comments, and lets only the author edit', async () => {
    const DATABASE_URL = name === 'SQLite' ? `sqlite:${join(makeFolder(), 'blog.sqlite')}` : await database()
    const app = await startApp({}, { dir: ROOT, migrate: true, env: { DATABASE_URL } })
    expect((await app.get('/posts')).json.map(({ slug }) => slug)).to.eql(['reloading', 'hello'])
    expect((await app.get('/posts/hello')).json.author).to.eql({ id: 1, name: 'Author' })

    const signUp = { name: 'New', email: 'new@example.com', password: 'long enough' }
    expect((await app.post('/users', { json: signUp })).json).to.eql({ id: 3, name: 'New' })
    expect((await app.post('/users', { json: signUp })).status).to.equal(422)

    const [headers, json] = [as(signUp.email, signUp.password), { title: 'T', slug: 'mine', body: 'B' }]
    expect((await app.post('/posts', { json, headers: as(signUp.email) })).status).to.equal(401)
    expect((await app.post('/posts', { json, headers })).headers.location).to.equal('/posts/mine')
    const comment = (await app.post('/posts/mine/comments', { json, headers: as('reader@example.com') })).json
    expect((await app.get(`/posts/mine/comments/${comment.id}`)).json).to.eql(comment)
    expect((await app.patch('/posts/hello', { json, headers })).status).to.equal(403)
    expect((await app.patch('/posts/mine', { json: { title: 'U' }, headers })).json).to.include({
      title: 'U',
      body: 'B',
    })
    expect((await app.delete('/posts/mine', { headers })).status).to.equal(204)
  })
})

describe("the blog's policies and tests", () => {
  it('pass, and so do those of a new app @long', async () => {
    const fresh = join(makeFolder(), 'app')
    await waybill(['new', fresh])
    for (const [dir, passed] of [
      [ROOT, 4],
      [fresh, 1],
    ]) {
      const { code, stdout } = await waybill(['test', dir, '--json'])
      expect([code, JSON.parse(stdout).passed], stdout).to.eql([0, passed])
    }
  })

  it('reject an edit that drops the login @long', async () => {
    const dir = makeFolder()
    for (const folder of ['manifests', 'handlers'])
      cpSync(join(ROOT, folder), join(dir, folder), { recursive: true })
    const routes = readFileSync(join(dir, 'manifests/routes.yaml'), 'utf8')
    writeFiles(dir, { 'manifests/routes.yaml': routes.replace('middleware: [auth]', 'middleware: []') })
    expect((await waybill(['check', dir])).stdout).to.include(
      'POLICY_BROKEN: POST /posts lacks the middleware `auth`',
    )
  })
})

describe("the example blog's users", () => {
  it('log in with a password that an earlier release stored', async () => {
    const filename = join(makeFolder(), 'blog.sqlite')
    const app = await startApp({}, { dir: ROOT, migrate: true, env: { DATABASE_URL: `sqlite:${filename}` } })
    const db = knex({ client: 'better-sqlite3', connection: { filename }, useNullAsDefault: true })
    await db('users')
      .update({ password: OLD.hash })
      .finally(() => db.destroy())
    const json = { title: 'T', slug: 'mine', body: 'B' }
    const postWith = async (password) =>
      (await app.post('/posts', { json, headers: as('author@example.com', password) })).status
    expect([await postWith('password'), await postWith(OLD.password)]).to.eql([401, 201])
  })
})
