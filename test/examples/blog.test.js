import { join } from 'node:path'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, ROOT } from '../support/files.js'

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
