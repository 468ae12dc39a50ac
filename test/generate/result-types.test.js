import { expect } from 'chai'
import { waybill } from '../support/cli.js'
import { makeFolder, writeFiles } from '../support/files.js'
import { typeErrors } from '../support/tsc.js'
import { SHOP } from './shop.js'

const ROUTES = `
  routes:
    - { get: '/one/{post}', name: one, handler: a.a, responses: { 200: { model: post }, 404: {} } }
    - { get: /user, name: user, handler: a.a, responses: { 201: { model: user } } }
    - { get: /list, name: list, handler: a.a, responses: { 200: { list: post } } }
    - { get: /page, name: page, handler: a.a, responses: { 200: { page: post } } }
    - { get: /csv, name: csv, handler: a.a, responses: { 200: { type: text/csv } } }
    - { get: /none, name: none, handler: a.a, responses: { 204: {} } }
    - { get: /open, name: open, handler: a.a, responses: { 404: {} } }
    - get: /tree
      name: tree
      handler: a.a
      responses:
        200:
          schema:
            required: [id, state]
            properties:
              id: { type: integer }
              state: { enum: [open, done] }
              at: { type: [string, 'null'], format: date-time }
              children: { type: array, items: { $ref: '#' } }
`

const RIGHT = [
  ['one', `({ params }) => params.post`],
  ['one', `async ({ models }) => (await models.post.restore(1)) ?? json({}).status(404)`],
  ['one', `({ models, params }) => models.post.load(params.post, 'author')`],
  ['one', `() => redirect.to('/')`],
  ['one', `() => new Response('')`],
  ['user', `async ({ models }) => json(await models.user.create({})).status(201)`],
  ['user', `() => ({ id: 1, name: 'Ann' })`],
  ['list', `({ models }) => models.post.query()`],
  ['list', `async ({ models }) => models.post.query().withTrashed().where({ open: true }).orderBy('id')`],
  ['list', `({ db }) => db('posts').where('open', true)`],
  ['page', `({ models, paginate }) => paginate(models.post.query().where('open', true), { perPage: 5 })`],
  ['page', `(ctx) => ctx.paginate(ctx.models.post.query().withTrashed())`],
  ['page', `(ctx) => ctx.paginate(ctx.db('posts'))`],
  ['csv', `() => 'a,b'`],
  ['csv', `() => Readable.from(['a'])`],
  ['csv', `async () => Buffer.from('a')`],
  ['csv', `async function* () { yield 'a' }`],
  ['none', `() => {}`],
  ['none', `async ({ models }) => { await models.post.delete(1) }`],
  ['open', `() => 1`],
  [
    'open',
    `({ models }) => models.post.query().insert([{ title: 'a', price: 4.5, created_at: '2024-01-31' }])`,
  ],
  ['list', `({ models }) => models.post.query().insert({ price: 4.5 }, '*')`],
  ['open', `({ models }) => models.post.query().where({ id: 1 }).whereIn('id', [1]).update({ price: 4.5 })`],
  [
    'open',
    `({ models }) => models.post.query().whereNotNull('id').orWhere('id', 1).whereNotIn('id', [2]).update({ price: 4.5 })`,
  ],
  [
    'open',
    `async ({ models }) => (await models.post.query().insert([{ price: 4.5 }], ['id']))[0].id.toFixed()`,
  ],
  [
    'open',
    `({ models }) => models.post.query().insert({ price: 4.5 }).onConflict('id').merge({ price: 4.5 })`,
  ],
  ['open', `({ models }) => models.post.query().upsert({ price: 4.5 })`],
  [
    'list',
    `({ models }) => {
      let query = models.post.query().where('id', '>', 1)
      query = query.orderBy('id')
      const plain: import('waybill').Knex.QueryBuilder<import('waybill').Rows['post']> = query
      return query
    }`,
  ],
  ['tree', `async () => ({ id: 1n, state: 'open', at: new Date(), children: [] })`],
  [
    'none',
    `async ({ models, paginate }) => {
      const { data } = await paginate(models.post.query().where({ open: true }))
      const [post] = await models.post.load(data, 'author', 'comments')
      const typed: [string, string | undefined, number] = [post.title, post.author?.name, post.comments.length]
    }`,
  ],
]

const WRONG = [
  ['one', `() => ({ id: 1 })`],
  ['one', `({ params }) => ({ ...params.post, title: 1 })`],
  ['one', `({ models }) => models.post.find(1)`],
  ['one', `({ models }) => models.post.query()`],
  ['one', `() => {}`],
  ['list', `({ models }) => models.user.query()`],
  ['list', `async ({ models }) => (await models.post.query()).map(({ id }) => ({ id }))`],
  ['page', `({ models }) => models.post.query()`],
  ['page', `({ models, paginate }) => paginate(models.user.query().where('id', 1))`],
  ['csv', `() => ({ a: 1 })`],
  ['open', `({ models }) => models.post.query().insert({ prize: 4.5 })`],
  ['none', `() => ({ a: 1 })`],
  ['tree', `() => ({ id: 1, state: 'lost' })`],
  ['open', `({ models }) => models.post.load([], 'editor')`],
  ['open', `({ models }) => models.user.load([], 'author')`],
  [
    'open',
    `async ({ models }) => (await models.post.load(await models.post.query(), 'author'))[0].author.name`,
  ],
  ['open', `async ({ models }) => (await models.post.load(await models.post.query(), 'author'))[0].comments`],
  [
    'open',
    `async ({ models, paginate }) => (await paginate(models.post.query().withTrashed())).data[0].nope`,
  ],
]

const moduleOf = (handlers) =>
  [
    `import { Readable } from 'node:stream'; import { json, redirect, type Handler } from 'waybill'`,
    ...handlers.map(([route, code], at) => `export const handler${at}: Handler<'${route}'> = ${code}`),
  ].join('\n')

describe('the types of responses and relations', () => {
  it('let right handlers compile, and fail each wrong one @soak', async () => {
    const dir = makeFolder({ ...SHOP, 'manifests/more.yaml': ROUTES })
    await waybill(['migrate', dir])
    expect(await waybill(['generate-types', dir])).to.include({ code: 0 })
    writeFiles(dir, { 'right.ts': moduleOf(RIGHT), 'wrong.ts': moduleOf(WRONG) })
    const { places, output } = await typeErrors(dir, { skipLibCheck: false })
    expect(places, output).to.eql(WRONG.map((_, at) => `wrong.ts:${at + 2}`))
  })
})
