import { expect } from 'chai'
import { bodyOf, expectErrors } from './conduit-app.js'

const BLANK = "can't be blank"
const TIMESTAMP = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/
const profile = (username, following = false) => ({ username, bio: null, image: null, following })

export function testArticles(start) {
  it('publishes an article with its tags sorted, and deletes it with all that hangs on it', async () => {
    const { guest, signUp, db } = await start()
    const ada = await signUp('ada')
    const article = await ada.publish({
      title: 'Crème brûlée!',
      tagList: ['Zebra', 'éclair', 'apple', 'apple ', ''],
    })
    const { slug, createdAt, ...rest } = article
    const tagList = ['apple', 'éclair', 'Zebra']
    expect(slug).to.match(/^creme-brulee-[\da-f]{10}$/)
    expect(createdAt).to.match(TIMESTAMP)
    expect(rest).to.eql({
      title: 'Crème brûlée!',
      description: 'About',
      body: 'Text',
      tagList,
      updatedAt: createdAt,
      favorited: false,
      favoritesCount: 0,
      author: profile('ada'),
    })
    expect(bodyOf(await guest.get(`/articles/${slug}`))).to.eql({ article })
    await ada.publish({ tagList: ['apple'] })
    expect(bodyOf(await guest.get('/tags'))).to.eql({ tags: tagList })

    bodyOf(await ada.post(`/articles/${slug}/favorite`))
    bodyOf(await ada.post(`/articles/${slug}/comments`, { comment: { body: 'Mine' } }), 201)
    expect((await ada.delete(`/articles/${slug}`)).status).to.equal(204)
    expectErrors(await guest.get(`/articles/${slug}`), 404, { article: 'not found' })
    expect(bodyOf(await guest.get('/tags'))).to.eql({ tags: ['apple'] })
    expect([await db('comments'), await db('favorites')]).to.eql([[], []])
  })

  it('gives every title a slug of its own', async () => {
    const { guest, signUp } = await start()
    const ada = await signUp('ada')
    const titles = [
      'Same',
      'Same',
      'Same',
      '你好，世界',
      'Привет',
      '🐉'.repeat(255),
      '?/#',
      'Feed',
      'ﷺ㎯'.repeat(127),
    ]
    const articles = await Promise.all(titles.map((title) => ada.publish({ title })))
    expect(new Set(articles.map(({ slug }) => slug)).size).to.equal(titles.length)
    for (const [at, { slug }] of articles.entries()) {
      expect(bodyOf(await guest.get(`/articles/${slug}`)).article.title).to.equal(titles[at])
    }
  })

  it('updates only what is sent', async () => {
    const { guest, signUp } = await start()
    const ada = await signUp('ada')
    let last = await ada.publish({ tagList: ['b', 'a'] })
    const expectUpdate = async (fields, changes = fields) => {
      const { article } = bodyOf(await ada.put(`/articles/${last.slug}`, { article: fields }))
      const slug = changes.title ? article.slug : last.slug
      expect(new Date(article.updatedAt)).to.be.above(new Date(last.updatedAt))
      expect(article).to.eql({ ...last, ...changes, slug, updatedAt: article.updatedAt })
      expect(bodyOf(await guest.get(`/articles/${slug}`))).to.eql({ article })
      last = article
    }
    await expectUpdate({ body: 'New text', description: 'New' })
    await expectUpdate({ title: 'Title', slug: 'mine', author_id: 9 }, {})
    await expectUpdate({ tagList: ['c', 'a'] }, { tagList: ['a', 'c'] })
    await expectUpdate({ tagList: [] })
    await expectUpdate({ title: 'New title' })
    expect(last.slug).to.match(/^new-title-/)
  })

  it('refuses bad articles, other authors and unknown slugs', async () => {
    const { guest, signUp } = await start()
    const [ada, bob] = [await signUp('ada'), await signUp('bob')]
    const article = await ada.publish()
    const path = `/articles/${article.slug}`
    for (const [fields, errors] of [
      [
        { title: '', description: ' ', body: null },
        { title: BLANK, description: BLANK, body: BLANK },
      ],
      [{ tagList: null }, { tagList: 'must not be null' }],
      [{ tagList: 'a' }, { tagList: 'must be a list' }],
      [{ tagList: [1, 2] }, { tagList: 'must be a string' }],
    ]) {
      expectErrors(await ada.post('/articles', { article: { ...article, ...fields } }), 422, errors)
      expectErrors(await ada.put(path, { article: fields }), 422, errors)
    }
    expectErrors(await bob.put(path, { article: { body: 'Mine' } }), 403, { article: 'forbidden' })
    expectErrors(await bob.delete(path), 403, { article: 'forbidden' })
    expect(bodyOf(await guest.get(path))).to.eql({ article })

    for (const operation of [
      ...['get ', 'put ', 'delete ', 'post /favorite', 'delete /favorite'],
      ...['get /comments', 'post /comments', 'delete /comments/1'],
    ]) {
      const [method, rest] = operation.split(' ')
      expectErrors(await ada[method](`/articles/unknown${rest}`), 404, { article: 'not found' })
    }
  })

  it('lists the newest first, filtered and in pages, and feeds those of followed authors', async () => {
    const { guest, signUp } = await start()
    const [ada, bob, eve] = [await signUp('ada'), await signUp('bob'), await signUp('eve')]
    const { body, ...first } = await ada.publish({ title: '1', tagList: ['x', 'y'] })
    await bob.publish({ title: '2', tagList: ['x'] })
    await ada.publish({ title: '3' })
    expect(bodyOf(await eve.get('/articles/feed'))).to.eql({ articles: [], articlesCount: 0 })
    await eve.post(`/articles/${first.slug}/favorite`)
    await eve.post('/profiles/ada/follow')

    for (const [query, titles, count] of [
      ['', '321', 3],
      ['?tag=x', '21', 2],
      ['?author=ada', '31', 2],
      ['?favorited=eve', '1', 1],
      ['?tag=x&author=bob', '2', 1],
      ['?author=nobody', '', 0],
      ['?favorited=nobody', '', 0],
      ['?tag=&limit=2', '32', 3],
      ['?limit=1&offset=1', '2', 3],
      ['?limit=9007199254740991&offset=9007199254740991', '', 3],
      ['/feed', '31', 2],
      ['/feed?limit=1&offset=1', '1', 2],
    ]) {
      const { articles, articlesCount } = bodyOf(await eve.get(`/articles${query}`))
      expect([articles.map(({ title }) => title).join(''), articlesCount], query).to.eql([titles, count])
    }
    expect(bodyOf(await guest.get('/articles?tag=y')).articles).to.eql([{ ...first, favoritesCount: 1 }])
    expect(bodyOf(await eve.get('/articles?tag=y')).articles).to.eql([
      { ...first, favoritesCount: 1, favorited: true, author: profile('ada', true) },
    ])
    for (const path of ['/articles', '/articles/feed']) {
      expectErrors(await eve.get(`${path}?limit=0&offset=x`), 422, {
        limit: 'must be at least 1',
        offset: 'must be an integer',
      })
    }
  })

  it('counts each favorite once', async () => {
    const { guest, signUp } = await start()
    const [ada, bob] = [await signUp('ada'), await signUp('bob')]
    const article = await ada.publish()
    const path = `/articles/${article.slug}`
    for (const [client, method, favorited, favoritesCount] of [
      [bob, 'post', true, 1],
      [bob, 'post', true, 1],
      [ada, 'post', true, 2],
      [bob, 'delete', false, 1],
      [bob, 'delete', false, 1],
    ]) {
      expect(bodyOf(await client[method](`${path}/favorite`)).article).to.eql({
        ...article,
        favorited,
        favoritesCount,
      })
      expect(bodyOf(await guest.get(path)).article).to.eql({ ...article, favoritesCount })
    }
  })

  it('adds and lists comments, and lets only their authors delete them', async () => {
    const { guest, signUp } = await start()
    const [ada, bob] = [await signUp('ada'), await signUp('bob')]
    const commentsOf = ({ slug }) => `/articles/${slug}/comments`
    const [path, elsewhere] = [commentsOf(await ada.publish()), commentsOf(await ada.publish())]
    const add = async (client, body) => bodyOf(await client.post(path, { comment: { body } }), 201).comment
    const [first, second] = [await add(bob, 'First'), await add(ada, 'Second')]
    const { createdAt } = first
    expect(createdAt).to.match(TIMESTAMP)
    expect(first).to.eql({ id: 1, body: 'First', createdAt, updatedAt: createdAt, author: profile('bob') })
    expectErrors(await bob.post(path, { comment: { body: '' } }), 422, { body: BLANK })

    expectErrors(await ada.delete(`${path}/1`), 403, { comment: 'forbidden' })
    for (const wrong of [`${elsewhere}/1`, `${path}/99999`, `${path}/abc`, `${path}/99999999999`]) {
      expectErrors(await bob.delete(wrong), 404, { comment: 'not found' })
    }
    await ada.post('/profiles/bob/follow')
    expect(bodyOf(await ada.get(path)).comments).to.eql([{ ...first, author: profile('bob', true) }, second])
    expect(bodyOf(await guest.get(elsewhere))).to.eql({ comments: [] })
    expect((await bob.delete(`${path}/1`)).status).to.equal(204)
    expect(bodyOf(await guest.get(path))).to.eql({ comments: [second] })
  })
}
