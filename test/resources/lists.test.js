import { expect } from 'chai'
import { describeOnDatabases } from '../support/databases.js'
import { idsOf, startPosts } from './app.js'

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at))

describeOnDatabases('the list of a model resource', (database) => {
  it('has links that keep the query, and counts only its owner', async () => {
    const { ann, insert } = await startPosts(database)
    await insert(
      'post',
      times(14, (at) => ({ user_id: (at % 2) + 1, status: 'open' })),
    )
    const { data, ...page } = (await ann('get', '/posts?filter[status]=open&p%61ge=2&from=a+b')).json
    const at = (number) => `/posts?filter[status]=open&from=a+b&page=${number}`
    expect(data.map(({ id }) => id)).to.eql([7, 9, 11])
    expect(page).to.eql({
      links: { first: at(1), last: at(3), prev: at(1), next: at(3) },
      meta: { current_page: 2, from: 4, last_page: 3, path: '/posts', per_page: 3, to: 6, total: 7 },
    })
    const past = (await ann('get', '/posts?page=9&per_page=100')).json
    expect([past.data, past.links.next]).to.eql([[], null])
    expect(past.meta).to.include({ from: null, to: null, last_page: 1, total: 7 })
  })

  it('takes commas, wildcards and capitals as they are meant', async () => {
    const { ann, insert } = await startPosts(database)
    const titles = ['Dent, Harvey', 'dent, harvey', '50%_off', '500 off', 'ÉCOLE', 'ecole', 'a\\b?']
    await insert(
      'post',
      titles.map((title) => ({ user_id: 1, title })),
    )
    const found = async (name, value) =>
      idsOf(await ann('get', `/posts?${name}=${encodeURIComponent(value)}`))
    expect(await found('filter[title]', 'Dent, Harvey')).to.eql([1])
    expect(await found('q', '50%_')).to.eql([3])
    expect(await found('q', 'DENT')).to.eql([1, 2])
    expect(await found('q', 'écol')).to.eql([5])
    expect(await found('q', '\\b?')).to.eql([7])
    expect(idsOf(await ann('get', '/posts?q=&filter[title]=&sort=&include=&page='))).to.eql([1, 2, 3])
  })

  it('finds a moment by its JSON, though the column holds more digits', async () => {
    const { ann, insert, run } = await startPosts(database)
    await insert('post', [{ user_id: 1 }])
    await run(async ({ db }) => {
      if (db.client.dialect !== 'sqlite3')
        await db.schema.alterTable('posts', (table) => table.datetime('created_at', { precision: 6 }).alter())
      await db('posts').update({ created_at: '2024-01-01 10:00:00.123456' })
    })
    const moment = (await ann('get', '/posts/1')).json.created_at
    const counts = ['', '[gte]', '[lte]', '[gt]', '[lt]', '[ne]'].map(
      async (it) => idsOf(await ann('get', `/posts?filter[created_at]${it}=${moment}`)).length,
    )
    expect(await Promise.all(counts)).to.eql([1, 1, 1, 0, 0, 0])
  })

  it('refuses what it does not name and what a column cannot hold, by field', async () => {
    const { ann } = await startPosts(database)
    for (const [query, field] of [
      ['filter[secret]=a', 'filter.secret'],
      ['filter[user_id]=2', 'filter.user_id'],
      ['filter=a', 'filter'],
      ['filter[id][like]=1', 'filter.id.like'],
      ['filter[id]=one', 'filter.id'],
      ['filter[id]=1&filter[id]=2', 'filter.id'],
      ['filter[id][gt]=99999999999999999999', 'filter.id.gt'],
      ['filter[id][null]=maybe', 'filter.id.null'],
      [times(101, (at) => `filter[id][in][]=${at}`).join('&'), 'filter.id.in'],
      ['filter[due]=2023-02-29', 'filter.due'],
      ['filter[created_at][lt]=0000-01-01', 'filter.created_at.lt'],
      ['filter[pinned]=2', 'filter.pinned'],
      ['filter[title]=%00', 'filter.title'],
      ['q=%00', 'q'],
      [`q=${'a'.repeat(201)}`, 'q'],
      ['sort=-secret', 'sort'],
      ['sort[a]=id', 'sort'],
      ['include=author.posts', 'include'],
      ['page=0', 'page'],
      ['page=1e3', 'page'],
      ['per_page=101', 'per_page'],
    ]) {
      const { status, json } = await ann('get', `/posts?${query}`)
      expect([status, Object.keys(json.errors ?? {})], query).to.eql([422, [field]])
    }
  })

  it('includes relations, without hidden columns and soft-deleted rows, and at most 100 children', async () => {
    const { ann, insert, run } = await startPosts(database)
    await insert(
      'post',
      times(3, () => ({ user_id: 1 })),
    )
    await insert(
      'comment',
      times(105, (at) => ({ post_id: at < 103 ? 1 : 2, body: 'b' })),
    )
    await run(({ models }) => models.comment.query().whereIn('id', [1, 104]).delete())
    const { data } = (await ann('get', '/posts?include=author,comments')).json
    expect(data.map(({ comments }) => comments.map(({ id }) => id))).to.eql([
      times(100, (at) => at + 2),
      [105],
      [],
    ])
    expect(data[1].comments).to.eql([{ id: 105, post_id: 2, body: 'b', deleted_at: null }])
    expect(data[0].author).to.have.all.keys('id', 'email', 'created_at', 'updated_at', 'deleted_at')
    expect((await ann('get', '/posts/2?include=author&include=comments')).json).to.eql(data[1])
    expect((await ann('get', '/posts/2?include=secret')).status).to.equal(422)

    await run(({ models }) => models.user.delete(1))
    expect((await ann('get', '/posts/2?include=author')).json.author).to.equal(null)
  })
})

describeOnDatabases('a model in a handler', (database) => {
  it('keeps soft-deleted rows out of every query, unless it is asked', async () => {
    const { run, insert } = await startPosts(database)
    await insert(
      'post',
      times(3, (at) => ({ user_id: 1, views: at })),
    )
    const seen = await run(async ({ models: { post, user }, db }) => {
      const deleted = [await post.delete(2), await post.delete(2)]
      const trashed = post.query().withTrashed().orderBy('id')
      return {
        deleted,
        found: (await post.find(2)) ?? null,
        updated: (await post.update(2, { views: 9 })) ?? null,
        withOr: await post.query().where('id', 1).orWhere('id', 2).pluck('id'),
        joined: await post
          .query()
          .from('posts as p')
          .join('users', 'users.id', 'p.user_id')
          .orderBy('p.id')
          .pluck('p.id'),
        inside: await user.query().whereIn('id', post.query().select('views')).pluck('id'),
        counted: await post.query().count({ rows: '*' }).first(),
        raised: await post.query().increment('views', 10),
        cloned: await trashed.clone().pluck('views'),
        restored: (await post.restore(2)).deleted_at,
        purged: [await post.query().where('id', 3).del(), await post.forceDelete(3)],
        left: await db('posts').orderBy('id').pluck('id'),
      }
    })
    expect(seen).to.eql({
      deleted: [true, false],
      found: null,
      updated: null,
      withOr: [1],
      joined: [1, 3],
      inside: [2],
      counted: { rows: 2 },
      raised: 2,
      cloned: [10, 1, 12],
      restored: null,
      purged: [1, true],
      left: [1, 2],
    })
  })

  it('stamps every kind of write', async () => {
    const { run } = await startPosts(database)
    const stamps = await run(async ({ models: { post } }) => {
      const old = new Date('2020-01-01')
      const upsert = () => post.query().insert({ id: 1, user_id: 1, views: 5 }).onConflict('id')
      const writes = [
        () => post.query().update('views', 1),
        () => post.query().decrement('views'),
        () => upsert().merge(),
        () => upsert().merge(['views']),
        () => upsert().merge({ views: 7 }),
        () => post.delete(1),
        () => post.restore(1),
      ]
      await upsert().ignore()
      const all = []
      for (const write of writes) {
        await post.query().withTrashed().update({ created_at: old, updated_at: old })
        await write()
        const row = await post.query().withTrashed().first()
        all.push(`${row.created_at > old} ${row.updated_at > old}`)
      }
      return all
    })
    expect(stamps).to.eql(times(7, () => 'false true'))
  })

  it('loads relations for a row or a list, also in a transaction', async () => {
    const { run } = await startPosts(database)
    const loaded = await run(({ models, db }) =>
      db.transaction(async (transaction) => {
        const [post, user] = [models.post.using(transaction), models.user.using(transaction)]
        const row = await post.load(await post.create({ user_id: 2 }), 'author', 'comments')
        const users = await user.load(await user.query().orderBy('id'), ['posts'])
        const { title } = await post.update(row, { ...row, title: 'written back' })
        const mistakes = [post.load([row], 'autor'), post.load([{ id: 1 }], 'author')]
        const messages = await Promise.all(mistakes.map((it) => it.catch(({ message }) => message)))
        return [row.author.email, row.comments, users.map(({ posts }) => posts.length), title, ...messages]
      }),
    )
    expect(loaded).to.eql([
      '2@example.com',
      [],
      [0, 1],
      'written back',
      'The model of `posts` has no relation `autor`; did you mean `author`?',
      'The relation `author` needs the column `user_id` in each row',
    ])
  })

  it('paginates any query: sorted with ties, joined, grouped, distinct or plain', async () => {
    const { run, insert } = await startPosts(database)
    await insert(
      'post',
      times(8, (at) => ({ user_id: 1, views: at % 3, secret: 'hidden' })),
    )
    const pages = await run(
      async ({ models: { post }, db, paginate }) => {
        await post.delete(8)
        const queries = [
          post.query().orderBy('views', 'desc').limit(1),
          post.query().join('users', 'users.id', 'user_id').select('users.*', 'posts.*'),
          post.query().groupBy('views').select('views as id').count().orderBy('views'),
          post.query().distinct('views as id').orderBy('id'),
          db('posts').select('id').orderBy('id'),
        ]
        return Promise.all(queries.map((query) => paginate(query, { perPage: 2 })))
      },
      undefined,
      '?page=2',
    )
    expect(pages.map(({ data, meta }) => [data.map(({ id }) => id), meta.total])).to.eql([
      [[2, 5], 7],
      [[3, 4], 7],
      [[2], 3],
      [[2], 3],
      [[3, 4], 8],
    ])
    expect(pages[0].links.next).to.equal('/run?page=3')
    expect(JSON.stringify(pages)).to.not.include('hidden')
  })
})
