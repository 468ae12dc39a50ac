import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { changesOf, weakeningsOf } from '../compare/changes.js'
import { MIGRATION, MODELS, postsFiles } from './app.js'

const resource = (keys) => `\n  - { resource: /posts, ${keys} }`
const reading = (keys) => resource(`model: post, only: [index, show], ${keys}`)
const storing = (request) =>
  resource(`model: post, only: store, middleware: who, requests: { store: ${request} }`)

describe('a model resource with a mistake', () => {
  for (const [routes, expected] of [
    [resource('model: psot'), 'UNKNOWN_MODEL no model is named `psot`; did you mean `post`?'],
    [resource('name: a'), 'MISSING_KEY this resource needs `handler` or `model`'],
    [
      resource('only: show, actions: { show: { handler: app.run } }, scope: { a: user.id }'),
      '`scope` belongs with a `model`',
    ],
    [
      resource('model: post, handler: app, only: show, actions: { show: { handler: app.run } }'),
      'cannot stand together',
    ],
    [resource('model: post, only: store'), 'MISSING_KEY `store` of `/posts` writes only validated fields'],
    [storing('{ query: { a: string } }'), 'needs a request with `body` rules'],
    [
      storing('{ body: { titel: required } }'),
      'MISSING_COLUMN the table `posts` has no column `titel`; did you mean `title`?',
    ],
    [storing('{ bodySchema: { properties: { titel: {} } } }'), 'has no column `titel`'],
    [storing('{ body: { title: file } }'), 'BAD_COLUMN `title` is an upload'],
    [storing('{ body: { title.*: string } }'), 'BAD_COLUMN `title` is a list or an object'],
    [reading('list: { filter: secret }'), 'BAD_COLUMN `secret` is hidden'],
    [reading('list: { sort: meta }'), '`meta` holds json values, which a list cannot sort by'],
    [reading('list: { search: due }'), 'which a list cannot search'],
    [reading('list: { sort: nope }'), 'has no column `nope`'],
    [
      reading('list: { include: autor }'),
      'UNKNOWN_RELATION the model `post` has no relation `autor`; did you mean `author`?',
    ],
    [reading('list: { perPage: 101 }'), 'a whole number from 1 to 100'],
    [reading('scope: { owner: state.id }'), 'has no column `owner`'],
    [reading('scope: { user_id: me }'), 'a dotted path that starts with'],
    [
      resource('model: post, only: index, scope: { user_id: params.user }'),
      'GET /posts has no parameter `user`',
    ],
    [resource('model: post, only: show, scope: { id: params.post.id }'), 'a scope cannot depend on `post`'],
    [reading('params: { post: { model: user } }'), "is a row of the resource's model"],
    [reading('actions: { store: { summary: a } }'), 'leaves out the action `store`'],
  ]) {
    it(`is told: ${expected}`, async () => {
      expect(await problemOf(postsFiles(routes), { migrate: true }))
        .to.match(/^routes.yaml:\d+:\d+ /)
        .and.include(expected)
    })
  }

  for (const [model, expected] of [
    ['table: users, relations: { a: { hasMany: nope } }', 'UNKNOWN_MODEL'],
    ['table: users, relations: { a: { key: id } }', 'needs `belongsTo` or `hasMany`'],
    ['table: users, relations: { a: { belongsTo: it } }', 'the table `users` has no column `a_id`'],
    ['table: users, relations: { email: { belongsTo: it, key: id } }', 'would replace the column'],
    ['table: posts, relations: { "a,b": { belongsTo: it, key: id } }', 'cannot name a relation'],
  ]) {
    it(`is told of its model: ${expected}`, async () => {
      const files = { 'migrations/1_start.ts': MIGRATION, 'routes.yaml': `models: { it: { ${model} } }` }
      expect(await problemOf(files, { migrate: true })).to.include(expected)
    })
  }

  it('is told which timestamp its table lacks', async () => {
    const app = await startApp(postsFiles(''), { migrate: true })
    const { diagnostics } = await app.edit({
      'routes.yaml': 'models: { it: { table: comments, timestamps: true } }',
    })
    expect(diagnostics.filter(({ code }) => code === 'MISSING_COLUMN')).to.have.length(2)
  })

  it('is warned of once for all its open writes', async () => {
    const keys = 'model: post, only: [update, destroy], requests: { update: { body: { title: required } } }'
    const app = await startApp(postsFiles(resource(keys)), { migrate: true })
    const warnings = app.logs
      .flatMap(({ diagnostics = [] }) => diagnostics)
      .filter(({ code }) => code === 'UNGUARDED_WRITE')
    expect(warnings.map(({ message }) => message)).to.eql([
      'anyone may call `update` or `destroy` of `/posts`',
    ])
  })

  it('is warned of when anyone may write', async () => {
    const warnsOf = async (guards) => {
      const dir = makeFolder(postsFiles(resource(`model: post, only: destroy, ${guards}`)))
      return (await waybill(['check', dir])).output.includes(
        'UNGUARDED_WRITE: anyone may call `destroy` of `/posts`',
      )
    }
    const open = [
      'middleware: [logger, { throttle: { limit: 1 } }]',
      'middleware: who, actions: { destroy: { without: who } }',
    ]
    const guarded = ['middleware: { bearer: { tokens: a } }', 'actions: { destroy: { authorize: app.run } }']
    expect(await Promise.all([...open, ...guarded].map(warnsOf))).to.eql([true, true, false, false])
  })
})

describe('a model resource in the commands', () => {
  const app = (routes, models = MODELS) => `models:${models}\nroutes:${routes}`
  const listed = (keys) => app(resource(`model: post, only: index, ${keys}`))
  const SCOPE = 'scope: { user_id: state.id }'

  it('is weakened by a lost scope, a new offer or field, and the end of soft deletes', async () => {
    for (const [before, after, expected] of [
      [listed(SCOPE), listed('name: posts'), 'GET /posts: lost the scope `user_id is state.id`'],
      [
        listed(SCOPE),
        listed('scope: { user_id: state.other }'),
        'GET /posts: lost the scope `user_id is state.id`',
      ],
      [listed(SCOPE), listed(`${SCOPE}, list: { include: author }`), 'GET /posts: now includes `author`'],
      [
        app(storing('{ body: { a: string } }')),
        app(storing('{ body: { a: string, role: string } }')),
        'POST /posts: now writes `role`',
      ],
      [
        app(' []'),
        app(' []', MODELS.replace('comments, softDeletes: true', 'comments')),
        'ANY (model comment): shows its soft-deleted rows, and deletes for good',
      ],
    ]) {
      expect(await weakeningsOf(before, after)).to.eql([expected])
    }
  })

  it('is weakened when it serves other rows, or serves them without its handler', async () => {
    const shown = (keys) => app(resource(`model: post, only: show, ${keys}`))
    for (const [before, after, expected] of [
      [
        shown('actions: { show: { handler: a.b } }'),
        shown('name: posts'),
        'now answers with the rows of `post`',
      ],
      [shown('params: { post: { by: slug } }'), shown('name: posts'), 'now finds its row by `id`'],
      [
        listed('name: posts'),
        listed('name: posts').replace('model: post', 'model: user'),
        'now serves the model `user`',
      ],
      [app(' []'), app(' []').replace('key: post_id', 'key: id'), 'which gives other rows'],
      [app(' []'), app(' []').replace('table: comments', 'table: notes'), 'now serves the table `notes`'],
    ]) {
      expect((await weakeningsOf(before, after)).join()).to.include(expected)
    }
  })

  it('is weakened by a second way to its rows that has no scope', async () => {
    const wider = `${listed(SCOPE)}\n  - { resource: /all, model: post, only: index }`
    expect((await weakeningsOf(listed(SCOPE), wider)).join()).to.include('GET /all: reaches model post index')
  })

  it('is only changed by a new scope or a smaller list, and not by moved lines', async () => {
    const wide = listed('list: { sort: [id, title] }')
    expect((await changesOf(wide, listed(`${SCOPE}, list: { sort: id }`))).map(({ kind }) => kind)).to.eql([
      'changed',
    ])
    expect(await changesOf(wide, `\n# moved\n${wide}`)).to.eql([])
  })

  it('shows its scope, list and answer in `match`', async () => {
    const { stdout } = await waybill([
      'match',
      'GET',
      '/posts',
      makeFolder(listed(`${SCOPE}, list: { filter: status }`)),
    ])
    for (const text of [
      'scope: user_id is state.id',
      'filter: status',
      '200 page of post',
      'model post index',
    ]) {
      expect(stdout).to.include(text)
    }
  })
})
