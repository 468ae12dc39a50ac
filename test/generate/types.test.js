import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { transform } from 'esbuild'
import fc from 'fast-check'
import { Layout } from '#server/manifest/layout.js'
import { createUrlBuilder } from '#server/routing/url.js'
import { Loader } from '#server/release/loader.js'
import { serve, waybill } from '../support/cli.js'
import { makeFolder, ROOT, saveByRename, writeFiles } from '../support/files.js'
import { typeErrors } from '../support/tsc.js'
import { until } from '../support/wait.js'

const files = {
  'migrations/1.ts': `
    import type { Knex } from 'waybill'
    export const up = (knex: Knex) =>
      knex.schema.createTable('users', (table) => {
        table.increments('id')
        table.bigInteger('big').notNullable()
        table.boolean('active').notNullable()
        table.datetime('seen at')
      })
  `,
  'routes.yaml': `
    models: { user: { table: users } }
    requests:
      CreateTodo:
        body:
          title: required
          description: nullable|max:500
          state: in:open,done|default:open
          password: confirmed
          items.*.count: required|integer
          scan: file
          parent: nested:CreateTodo
      "odd name*/": { bodySchema: { type: array, items: { $ref: "#/$defs/a" }, $defs: { a: { type: [string, "null"] } } } }
    routes:
      - { get: /, name: home, respond: {} }
      - { put: "/users/{user}/{n}/{team-id?}", name: users.update, handler: a.b, params: { n: u64 }, request: CreateTodo }
      - { post: "/é/{sha}.{format}/{*rest}", name: "it's\\\\odd\`", respond: {}, request: { query: { page: integer|default:1 } } }
  `,
}

async function generated() {
  const dir = makeFolder(files)
  await waybill(['migrate', dir])
  expect(await waybill(['generate-types', '--client', 'web/client.ts'], { cwd: dir })).to.include({
    code: 0,
    stderr: '',
  })
  return dir
}

describe('generate-types', () => {
  it('lets right code compile, and fails each kind of mistake @soak', async () => {
    const dir = await generated()
    const mistakes = [
      `const a: Handler<'nope'> = () => {}`,
      `const b: Handler = () => redirect.route('hmoe')`,
      `const c: Handler = ({ route }) => route('hmoe')`,
      `const d: Handler = ({ route }) => route('users.update')`,
      `const e: Handler = (ctx) => ctx.route('users.update', { user: 1 })`,
      `const f: Handler<'users.update'> = ({ params }) => params.user.nope`,
      `const g: Handler<'users.update'> = ({ params }): number => params.n`,
      `const h: Handler<'users.update'> = ({ valid }) => valid.body.nope`,
      `const i: Handler<'users.update'> = ({ valid }): string => valid.body.description`,
      `const j: Handler = ({ models }) => models.nope`,
      `const k: CreateTodo = { description: null }`,
      `const l = route('users.update', { user: 1 })`,
    ]
    const imports = `import { AppError, HttpError, json, redirect, type Handler, type Middleware } from 'waybill'; import { route, type CreateTodo, type OddName } from './web/client.js'`
    writeFiles(dir, {
      'wrong.ts': [imports, ...mistakes].join('\n'),
      'right.ts': `
        ${imports}
        export const update: Handler<'users.update'> = async ({ params, valid: { body }, route, models, request }) => {
          const row: [number, number | bigint, boolean, Date | null] = [params.user.id, params.user.big, params.user.active, params.user['seen at']]
          const rest: [bigint, string | undefined, unknown] = [params.n, params['team-id'], request.rawBody?.length]
          const input: [string, 'open' | 'done', number?, string?, string?] = [body.title, body.state, body.items?.[0]?.count, body.scan?.name, body.parent?.title]
          const ids: number[] = (await models.user.query().where({ active: true })).map(({ id }) => id)
          return redirect.to(route('users.update', { user: params.user, n: 1n }, { row, rest, input, ids }))
        }
        export const loose: Handler = async ({ valid, models }) => json(await models.user.create(valid.body)).status(201)
        export const away: Handler = () => redirect.route('users.update').with('n', 1).query('a', 1).permanent()
        export const guard: Middleware = (ctx, next) => (ctx.state.auth?.sub ? next() : Promise.reject(new AppError('no').status(429)))
        export class Gone extends HttpError { statusCode = 410 }
        export const form: CreateTodo = { title: '', description: null, password_confirmation: '', scan: new File([], 'a') }
        export const list: OddName = ['a', null]
        export const urls: string[] = [route('home'), route('users.update', { user: 1, n: 2 }, { a: 1 })]
      `,
    })
    // The package's own declarations are checked too.
    const { places, output } = await typeErrors(dir, { skipLibCheck: false, noUncheckedIndexedAccess: true })
    expect(places, output).to.eql(mistakes.map((_, at) => `wrong.ts:${at + 2}`))
  })

  it('writes a client that imports nothing and makes the same URLs as the server', async () => {
    const dir = await generated()
    const source = readFileSync(join(dir, 'web/client.ts'), 'utf8')
    expect(source)
      .to.include('export interface CreateTodo')
      .and.not.match(/\bimport\b|require/)
    const { route } = await import(
      `data:text/javascript,${encodeURIComponent((await transform(source, { loader: 'ts' })).code)}`
    )
    const { routes } = (await new Loader(new Layout({ dir })).readPlan()).plan
    const text = fc.string({ unit: fc.constantFrom(...'a/.?%é {$'), minLength: 1 })
    const params = fc.record({
      user: text,
      n: fc.nat(),
      'team-id': fc.option(text),
      sha: text,
      format: text,
      rest: text,
    })
    const query = fc.dictionary(
      text,
      fc.oneof(text, fc.array(text), fc.record({ a: fc.array(fc.record({ b: text })) })),
    )
    const property = fc.property(
      fc.constantFrom(...routes.map(({ name }) => name)),
      params,
      query,
      (...call) => {
        expect(route(...call)).to.equal(createUrlBuilder(routes)(...call))
      },
    )
    fc.assert(property, { seed: 6 })
  })

  it('fails --check when stale, and is kept fresh by serve where it exists @soak', async () => {
    const manifest = (name) => `routes: [{ get: /, name: ${name}, respond: {} }, { get: /last, respond: {} }]`
    const dir = makeFolder(manifest('first'))
    const path = join(dir, 'waybill.d.ts')
    await serve(dir)
    expect([(await waybill(['generate-types', dir, '--check'])).code, existsSync(path)]).to.eql([1, false])
    await waybill(['generate-types', dir])
    saveByRename(dir, 'routes.yaml', manifest('second'))
    await until(() => readFileSync(path, 'utf8').includes('second'))
    expect((await waybill(['generate-types', dir, '--check'])).code).to.equal(0)
  })

  it('warns, and leaves rows untyped, without their tables', async () => {
    const { code, stderr } = await waybill(['generate-types', makeFolder(files)])
    expect([code, /warning MISSING_TABLE/.test(stderr)]).to.eql([0, true])
  })

  it("types the example's handlers, which need no casts @soak", async () => {
    const dir = makeFolder()
    for (const name of ['manifests', 'handlers', 'migrations', 'waybill.d.ts'])
      cpSync(join(ROOT, name), join(dir, name), { recursive: true })
    await waybill(['migrate', dir])
    expect((await waybill(['generate-types', dir, '--check'])).code).to.equal(0)
    expect((await typeErrors(dir, { skipLibCheck: true })).output).to.equal('')
    for (const name of readdirSync(join(dir, 'handlers'), { recursive: true }).filter((it) =>
      it.endsWith('.ts'),
    )) {
      const code = readFileSync(join(dir, 'handlers', name), 'utf8').replace(/\/\*.*?\*\//gs, '')
      expect(code, name).to.not.match(/\bas \w|\bany\b|[\w)]!\W/)
    }
  })
})
