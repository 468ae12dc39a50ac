import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { embeddedPage, visitorOf } from './client.js'

const appOf = (props, files) =>
  startApp({
    'manifests/routes.yaml': 'routes: [{ any: /, handler: home.show }]',
    'handlers/home.ts': `import { inertia } from 'waybill'\nexport const show = (ctx) => inertia('Home', ${props})`,
    ...files,
  })
const pageOf = async (app, headers) => (await visitorOf(app).get('/', { headers })).json
const only = (paths, more) => ({
  'x-inertia-partial-component': 'Home',
  'x-inertia-partial-data': paths,
  ...more,
})

describe('an Inertia page', () => {
  it('is JSON for the client', async () => {
    const app = await appOf('{ a: 1, b: async () => 2, c: Promise.resolve(3), at: new Date(0) }')
    const { headers, json } = await visitorOf(app).get('/?q=%20')
    expect(headers).to.include({
      'x-inertia': 'true',
      vary: 'X-Inertia',
      'content-type': 'application/json; charset=utf-8',
    })
    const props = { a: 1, b: 2, c: 3, at: '1970-01-01T00:00:00.000Z', errors: {} }
    expect(json).to.eql({ component: 'Home', props, url: '/?q=%20', version: null })
  })

  it('is a 404 as the fallback, with a URL on this origin', async () => {
    const app = await startApp(
      'routes: [{ get: /, page: Home }]\nfallback: { page: Missing, props: { a: 1 } }',
    )
    const [first, visit] = [await app.get('/no'), await visitorOf(app).get('//other.example/a')]
    expect([first.status, embeddedPage(first).component]).to.eql([404, 'Missing'])
    expect([visit.status, visit.headers['x-inertia']]).to.eql([404, 'true'])
    expect(visit.json).to.deep.include({ url: '/other.example/a', props: { a: 1, errors: {} } })
  })

  it('has the shared props, under its own', async () => {
    const app = await appOf('{ b: "own" }', {
      'handlers/bootstrap.ts': `export default (app) => {
        app.share((ctx) => ({ path: ctx.path, b: 'shared' }))
        app.share(async () => ({ c: () => 3 }))
      }`,
    })
    expect((await pageOf(app)).props).to.eql({ path: '/', b: 'own', c: 3, errors: {} })
    expect((await pageOf(app, only('c'))).props).to.eql({ c: 3, errors: {} })
  })

  it('names the shared props, if there are any', async () => {
    const bootstrap = `export default (app) => app.share(() => ({ user: { id: 1 }, b: 'shared' }))`
    const app = await appOf('{ b: "own", c: 1 }', { 'handlers/bootstrap.ts': bootstrap })
    expect((await pageOf(app)).sharedProps).to.eql(['user', 'b'])
    expect(await pageOf(await appOf('{ c: 1 }'))).to.not.have.property('sharedProps')
  })

  it('is a 500 when a prop throws', async () => {
    const { status, headers, text } = await visitorOf(
      await appOf('{ a() { throw new Error("secret") } }'),
    ).get('/')
    expect([status, headers['x-inertia'], text]).to.eql([500, undefined, '{"error":"Internal server error"}'])
  })

  it("keeps the error's status when onError returns it", async () => {
    const app = await appOf('ctx.throw(403)', {
      'handlers/bootstrap.ts': `import { inertia } from 'waybill'
        export default (app) => app.onError(() => inertia('Sorry'))`,
    })
    const { status, headers, json } = await visitorOf(app).get('/')
    expect([status, headers['x-inertia'], json.component]).to.eql([403, 'true', 'Sorry'])
  })

  it('keeps any text inside the script element', async () => {
    const app = await appOf('ctx.request.body')
    const text = '</script><script>alert(1)</SCRIPT ><!-- &amp; $& $` @inertia @vite \u2028 \0 \ud800 😀'
    const response = await app.post('/', { json: { text, [text]: 1 } })
    expect(embeddedPage(response).props).to.eql({ text, [text]: 1, errors: {} })
    expect(response.text.match(/<script|<!--/gi)).to.eql(['<script'])
  })

  it('leaves out hidden columns', async () => {
    const app = await startApp(
      {
        'manifests/routes.yaml': `
          models: { user: { table: users, hidden: password } }
          routes: [{ get: '/{user}', handler: users.show }]`,
        'migrations/1_users.js': `
          export async function up(knex) {
            await knex.raw('create table users (id integer primary key, password text)')
            await knex('users').insert({ id: 1, password: 'secret' })
          }
          export function down() {}`,
        'handlers/users.ts': `
          import { inertia } from 'waybill'
          export const show = ({ params: { user }, models }) =>
            inertia('Home', { user, copy: { ...user }, all: models.user.query(), length: user.password.length })`,
      },
      { migrate: true },
    )
    const user = { id: 1 }
    expect(embeddedPage(await app.get('/1')).props).to.eql({
      user,
      copy: user,
      all: [user],
      length: 6,
      errors: {},
    })
    const partial = await visitorOf(app).get('/1', { headers: only('user.password') })
    expect(partial.json.props).to.eql({ user: {}, errors: {} })
  })

  it('respects toJSON on the props as a whole', async () => {
    const app = await appOf(
      'new (class { name = "Ada"; token = "secret"; toJSON() { return { name: this.name } } })()',
    )
    expect((await pageOf(app)).props).to.eql({ name: 'Ada', errors: {} })
  })

  it('writes a bigint as its exact digits', async () => {
    const app = await appOf('{ small: 5n, large: [2n ** 53n + 1n] }')
    for (const { text } of [await visitorOf(app).get('/'), await app.get('/')]) {
      expect(text).to.include('"props":{"small":5,"large":[9007199254740993],')
    }
  })
})

describe('a partial reload', () => {
  const PROPS = `{
    plain: 1,
    user: { name: 'Ada', email: 'a@example.com', posts: inertia.lazy(() => [1]) },
    lazy: inertia.lazy(() => 2),
    late: inertia.defer(async () => 3),
    later: inertia.defer(() => 4, 'slow'),
    clock: inertia.always({ now: 5 }),
    feed: inertia.merge(() => [6]),
  }`
  const ALWAYS = { clock: { now: 5 }, errors: {} }
  const FULL = { plain: 1, user: { name: 'Ada', email: 'a@example.com' }, feed: [6], ...ALWAYS }

  it('is announced for deferred props, by group', async () => {
    const page = await pageOf(await appOf(PROPS))
    expect(page).to.deep.include({ props: FULL, deferredProps: { default: ['late'], slow: ['later'] } })
  })

  for (const [title, headers, props] of [
    ['sends what is named', only('plain, lazy,late,unknown'), { plain: 1, lazy: 2, late: 3 }],
    ['follows dotted paths', only('user.name,user.posts'), { user: { name: 'Ada', posts: [1] } }],
    [
      'lets except win, but not over always',
      only('plain,user', { 'x-inertia-partial-except': 'plain,user.email,user.posts,clock,errors' }),
      { user: { name: 'Ada' } },
    ],
    [
      'takes except alone',
      { 'x-inertia-partial-component': 'Home', 'x-inertia-partial-except': 'user,feed,late,later,lazy' },
      { plain: 1 },
    ],
  ]) {
    it(title, async () => {
      const page = await pageOf(await appOf(PROPS), headers)
      expect(page.props).to.eql({ ...props, ...ALWAYS })
      expect(page).not.to.have.any.keys('deferredProps', 'mergeProps')
    })
  }

  it('is a full visit for another component, or another client', async () => {
    const app = await appOf(PROPS)
    expect((await pageOf(app, only('plain', { 'x-inertia-partial-component': 'Other' }))).props).to.eql(FULL)
    expect(embeddedPage(await app.get('/', { headers: only('plain') })).props).to.eql(FULL)
  })

  it('names the props to merge, unless they are reset', async () => {
    const app = await appOf(PROPS)
    expect((await pageOf(app, only('feed'))).mergeProps).to.eql(['feed'])
    const reset = await pageOf(app, only('feed', { 'x-inertia-reset': 'feed' }))
    expect([reset.props.feed, reset.mergeProps]).to.eql([[6], undefined])
  })

  it('calls only the functions that it sends', async () => {
    const app = await appOf(`{
      a: () => ctx.append('Called', 'a'),
      b: inertia.lazy(() => ctx.append('Called', 'b')),
      c: inertia.defer(() => ctx.append('Called', 'c')),
    }`)
    expect((await app.get('/')).headers.called).to.equal('a')
    expect((await visitorOf(app).get('/', { headers: only('c') })).headers.called).to.equal('c')
  })
})
