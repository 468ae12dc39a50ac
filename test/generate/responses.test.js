import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { createConfig, lintFromString } from '@redocly/openapi-core'
import { expect } from 'chai'
import { transform } from 'esbuild'
import openapiTypescript, { astToString } from 'openapi-typescript'
import { problemOf, startApp } from '../support/app.js'
import { run, waybill } from '../support/cli.js'
import { describeOnDatabases } from '../support/databases.js'
import { makeFolder, ROOT, writeFiles } from '../support/files.js'
import { typeErrors } from '../support/tsc.js'
import { SHOP } from './shop.js'

const reference = (name) => ({ $ref: `#/components/schemas/${name}` })
const bodyOf = (operation, status = 200) => operation.responses[status].content['application/json'].schema
const namesOf = ({ parameters }) => parameters.map(({ name }) => name)

/** What `waybill openapi` prints, in which Redocly's recommended rules must find no error. */
async function linted(dir, args = [], env = {}) {
  const { code, stdout, stderr } = await waybill(['openapi', dir, ...args], { env })
  expect(code, stderr).to.equal(0)
  const config = await createConfig({ extends: ['recommended'] })
  const problems = await lintFromString({ source: stdout, absoluteRef: join(dir, 'openapi.json'), config })
  const errors = problems.filter(({ severity }) => severity === 'error')
  expect(errors.map(({ message, location }) => `${location[0].pointer}: ${message}`)).to.eql([])
  return JSON.parse(stdout)
}

describe('responses in OpenAPI', () => {
  it('are described by kind, with tags and texts', async () => {
    const { paths, components, tags, servers } = await linted(
      makeFolder(`
        models: { post: { table: posts } }
        requests: { Post: { body: { title: required } } }
        routes:
          - tags: Blog
            deprecated: true
            routes:
              - { get: /page, handler: a.a, tags: More, description: Long, responses: { 200: { page: post } } }
          - post: /kinds
            handler: a.a
            responses:
              201: { model: post, description: Made }
              202: { list: post }
              203: { type: text/csv; charset=utf-8 }
              204: {}
              default: { type: application/problem+json, schema: { type: string, maxLength: '\${MOST}' } }
          - get: /tree
            name: tree
            handler: a.a
            responses: { 200: { schema: { $id: 'urn:tree', type: array, items: { $ref: 'urn:tree' } } } }
          - { put: /open, handler: a.a, request: Post, responses: { 410: {} } }
      `),
    )
    expect([tags, servers]).to.eql([[{ name: 'Blog' }, { name: 'More' }], [{ url: '/' }]])
    const page = paths['/page'].get
    expect(page).to.deep.include({
      tags: ['Blog', 'More'],
      description: 'Long',
      deprecated: true,
      security: [],
    })
    expect(namesOf(page)).to.eql(['page', 'per_page'])
    expect(page.responses).to.have.all.keys('200', '422')
    expect(bodyOf(page).required).to.eql(['data', 'links', 'meta'])
    const json = (schema) => ({ 'application/json': { schema } })
    expect(paths['/kinds'].post.responses).to.eql({
      201: { description: 'Made', content: json(reference('PostRow')) },
      202: { description: 'Accepted', content: json({ type: 'array', items: reference('PostRow') }) },
      203: {
        description: 'Non-Authoritative Information',
        content: { 'text/csv': { schema: { type: 'string' } } },
      },
      204: { description: 'No Content' },
      default: {
        description: 'Any other answer',
        content: { 'application/problem+json': { schema: { type: 'string' } } },
      },
    })
    expect(components.schemas.Post.required).to.eql(['title'])
    expect(bodyOf(paths['/tree'].get)).to.eql(reference('TreeResponse'))
    expect(components.schemas.TreeResponse).to.eql({ type: 'array', items: reference('TreeResponse') })
    expect(paths['/open'].put.responses).to.include.keys('200', '410')
  })

  it('show the shape of a fixed answer, and none of its values', async () => {
    const dir = makeFolder(`
      routes:
        - { get: /a, respond: { json: { key: '\${KEY}', list: [1, 2, null] }, headers: { X-Key: '\${KEY}' } } }
        - { get: /b, respond: { text: a, headers: { content-type: text/csv } } }
        - { get: /c, redirect: { to: /a, permanent: '\${MOVED}' } }
    `)
    const { paths } = await linted(dir, [], { KEY: 'hush' })
    expect(bodyOf(paths['/a'].get).properties).to.eql({
      key: { type: 'string' },
      list: { type: 'array', items: { anyOf: [{ type: 'integer' }, { type: 'null' }] } },
    })
    expect(paths['/a'].get.responses[200].headers).to.eql({ 'X-Key': { schema: { type: 'string' } } })
    expect(paths['/b'].get.responses[200].content).to.have.all.keys('text/csv')
    expect(paths['/c'].get.responses).to.have.all.keys('301', '302')
  })

  it('do not load with a schema that is not valid', async () => {
    const withSchema = (schema) =>
      `routes:\n  - get: /\n    respond: {}\n    responses:\n      200: { schema: ${schema} }`
    for (const schema of ['{ type: text }', '{ propertys: {} }', '{ $ref: "#/no" }', '{ $ref: "#" }']) {
      expect(await problemOf(withSchema(schema))).to.match(/^routes.yaml:5:22 BAD_SCHEMA/)
    }
  })

  for (const folder of ['.', ...readdirSync(join(ROOT, 'examples')).map((name) => `examples/${name}`)]) {
    it(`pass a linter for the app in ${folder} @long`, async () => {
      const env = { DATABASE_URL: `sqlite:${join(makeFolder(), 'app.sqlite')}` }
      await waybill(['migrate', join(ROOT, folder)], { env })
      for (const args of [[], ['--database']]) {
        expect((await linted(join(ROOT, folder), args, env)).paths).to.not.eql({})
      }
    })
  }
})

describe('a model resource in OpenAPI', () => {
  it('has open rows without --database, and with it needs its tables', async () => {
    const dir = makeFolder(SHOP)
    const { components } = await linted(dir)
    expect(components.schemas.Post).to.eql({ type: 'object', additionalProperties: true })
    expect(existsSync(join(dir, 'data'))).to.equal(false)
    const { code, stdout, stderr } = await waybill(['openapi', dir, '--database'])
    expect([code, stdout]).to.eql([1, ''])
    expect(stderr).to.include('MISSING_TABLE')
  })

  it('has the parameters and the errors of each action', async () => {
    const scoped = `routes: [{ resource: /mine, model: comment, only: [index, destroy], scope: { post_id: state.post } }]`
    const { paths } = await linted(makeFolder({ ...SHOP, 'manifests/more.yaml': scoped }))
    const [all, one] = [paths['/posts'], paths['/posts/{post}']]
    const filters = ['', '[in][]', '[ne]', '[gt]', '[gte]', '[lt]', '[lte]', '[null]']
    expect(namesOf(all.get)).to.eql([
      ...['page', 'per_page', 'q', 'sort', 'include'],
      ...['id', 'open'].flatMap((column) => filters.map((suffix) => `filter[${column}]${suffix}`)),
    ])
    expect(namesOf(one.get)).to.eql(['post', 'include'])
    expect(all.post.responses[201].headers).to.have.all.keys('Location')
    const operations = [
      all.get,
      all.post,
      one.get,
      one.patch,
      one.delete,
      paths['/mine'].get,
      paths['/mine/{comment}'].delete,
    ]
    expect(operations.map(({ responses }) => Object.keys(responses).join(' '))).to.eql([
      '200 422',
      '201 400 409 413 415 422',
      '200 400 404 422',
      '200 400 404 409 413 415 422',
      '204 400 404',
      '200 403 404 422',
      '204 400 403 404 409',
    ])
  })

  it('gives openapi-typescript a client with typed rows, filters and includes', async () => {
    const app = await startApp(SHOP, { migrate: true })
    const types = astToString(await openapiTypescript((await app.get('/docs/openapi.json')).json))
    const client = `
      import createClient from 'openapi-fetch'
      import type { paths } from './api.js'
      const { GET, POST } = createClient<paths>({ baseUrl: '${app.url}' })
      const created = await POST('/posts', { body: { title: 'Third' } })
      const id: number = created.data!.id
      const { data: page } = await GET('/posts', {
        params: { query: { 'filter[id][in][]': [1, id], 'filter[open]': true, sort: ['-title'], include: ['author', 'comments'] } },
      })
      const rows: [string, string | undefined, number | undefined][] = page!.data.map((post) => [post.title, post.author?.name, post.comments?.length])
      const { data: post } = await GET('/posts/{post}', { params: { path: { post: id } } })
      const price: string | null = post!.price
      console.log(JSON.stringify([rows, page!.meta.total, price]))
      export const mistakes = () => [
        // @ts-expect-error: the column is hidden
        post!.author?.secret,
        // @ts-expect-error: the column holds integers
        GET('/posts', { params: { query: { 'filter[id][gt]': 'one' } } }),
        // @ts-expect-error: there is no such relation
        GET('/posts', { params: { query: { include: ['editor'] } } }),
        // @ts-expect-error: the key is an integer
        GET('/posts/{post}', { params: { path: { post: 'one' } } }),
      ]
    `
    const dir = makeFolder()
    writeFiles(dir, { 'api.d.ts': types, 'client.ts': client })
    const paths = { 'openapi-fetch': [join(ROOT, 'node_modules/openapi-fetch/dist/index.d.mts')] }
    expect((await typeErrors(dir, { skipLibCheck: true, paths })).output).to.equal('')
    const { code } = await transform(client, { loader: 'ts' })
    const { output } = await run(process.execPath, ['--input-type=module', '--eval', code], { cwd: ROOT })
    expect(output).to.equal('[[["Third",null,0],["First","Ann",1]],2,"1.50"]\n')
  })
})

describeOnDatabases("a model's description", (database) => {
  it('has each column as it is sent', async () => {
    const env = { DATABASE_URL: await database(), WAYBILL_DEV: 'true' }
    const app = await startApp(SHOP, { migrate: true, env })
    const live = (await app.get('/docs/openapi.json')).json
    expect(await linted(app.dir, ['--database', '--title', 'Shop'], env)).to.eql(live)

    const { Post, User } = live.components.schemas
    const moment = { type: ['string', 'null'], format: 'date-time' }
    const { scan, ...others } = Post.properties
    expect(others).to.eql({
      id: { type: 'integer' },
      user_id: { type: ['integer', 'null'] },
      title: { type: 'string' },
      open: { type: 'boolean' },
      price: { type: ['string', 'null'], format: 'decimal' },
      score: { type: ['number', 'null'] },
      views: { type: ['integer', 'null'] },
      day: { type: ['string', 'null'], format: 'date' },
      extra: {},
      code: { type: ['string', 'null'], format: 'uuid' },
      created_at: moment,
      updated_at: moment,
      deleted_at: moment,
    })
    expect(scan.required).to.eql(['type', 'data'])
    expect(User.properties).to.have.all.keys('id', 'name')

    // With WAYBILL_DEV, each of these is held against the description.
    await app.post('/posts', { json: { title: 'Third' } })
    const { data } = (await app.get('/posts?include=author,comments')).json
    expect(data.map(Object.keys)).to.eql(Array(3).fill([...Post.required, 'author', 'comments']))
    expect(app.events('response-mismatch')).to.eql([])
  })
})
