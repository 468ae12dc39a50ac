import { expect } from 'chai'
import fc from 'fast-check'
import { createWaybill } from 'waybill'
import { diffPlans } from '#server/compare/diff.js'
import { Layout } from '#server/manifest/layout.js'
import { warnOfUnused } from '#server/plan/unused.js'
import { diagnosticsOf, Loader } from '#server/release/loader.js'
import { startApp } from '../support/app.js'
import { makeFolder, writeFiles } from '../support/files.js'

const SEED = Number(process.env.TEST_SEED ?? 20261221)
const MORE = Number(process.env.TEST_RUNS ?? 1)

const SHIFT = ['# a comment', '# a comment\n# that moves every line']
const bearer = (token) => `{ bearer: { tokens: ${token} } }`

/** Each file is a list of pieces, and each piece a list of the texts that may stand there. The first ones load. */
const PIECES = {
  'manifests/a.yaml': [
    SHIFT,
    ['globalMiddleware: [mark]', 'globalMiddleware: [mark, guarded]', ''],
    [`middlewareGroups: { guarded: [${bearer('one')}] }`, 'middlewareGroups: { guarded: [mark] }', ''],
    [
      'rules: { short: "max:3" }',
      'rules: { short: "max:5" }',
      'rules: { short: "max:3", email: "min:1" }',
      '',
    ],
    ['routes:'],
    [
      '  - { get: /home, name: home, handler: h.show }',
      '  - { get: /start, name: home, respond: { text: ok } }',
    ],
    [
      '',
      '  - { get: /b, respond: { text: ok } }',
      '  - { get: /c, name: in.item, respond: { text: ok } }',
      '  - { get: [',
    ],
    ['', '  - { group: /again, name: again, routes: [{ include: _inner.yaml }] }'],
  ],
  'manifests/b.yaml': [
    SHIFT,
    ['routes:'],
    ['  - { get: /b, redirect: { route: home } }', '  - { get: /b, handler: h.show, without: mark }'],
    ['  - { post: /b, handler: h.show, request: person }', '  - { post: /b, handler: h.none }'],
    ['  - { put: /b, handler: h.show, request: &own { body: { name: short, mail: email } } }'],
    ['  - { patch: /b, handler: h.show, middleware: guarded, request: *own }'],
    ['  - { post: /nest, handler: h.show, request: { body: { who: "nested:person" } } }'],
    ['  - { get: /warned, handler: h.show, request: { body: { name: required } } }', ''],
    ['  - { get: "/users/{user}", handler: h.show }'],
    ['', '  - { get: /shown, handler: h.show, responses: { 200: { model: user } } }'],
    ['', '  - { resource: /people, model: user, only: [index, store], requests: { store: person } }'],
  ],
  'manifests/c.yaml': [
    SHIFT,
    ['routes:'],
    ['  - group: /in', '  - group: /within'],
    ['    name: in', '    name: inside', ''],
    ['    params: { id: u32 }', '    params: { id: { pattern: "[a-z]+" } }', ''],
    ['', '    host: localhost', '    host: [localhost, other.test]', '    host: "*"'],
    ['', '    middleware: guarded', '    authorize: h.never', '    tags: [inner]'],
    ['    routes: [{ include: _inner.yaml }]'],
  ],
  'manifests/_inner.yaml': [
    SHIFT,
    ['routes:'],
    [
      '  - { get: "/{id}", name: item, handler: h.show }',
      '  - { get: "/{id}", respond: { text: ok }, middleware: mark }',
    ],
    ['', '  - { post: "/{id}", handler: h.show, request: person }'],
  ],
  'manifests/z.yaml': [
    SHIFT,
    [
      'requests: { person: { body: { name: required|short } } }',
      'requests: { person: { body: { name: required, mail: required } } }',
      'requests: { person: { bodySchema: { type: object, required: [age] } } }',
      '',
    ],
    ['models: { user: { table: users } }', 'models: { user: { table: users, key: name } }', ''],
    ['', 'policies: { marked: { under: /b, middleware: [mark] } }'],
  ],
}

const CODE = {
  'handlers/h.js': `
    export const show = ({ params, valid, routerName }) => ({ params, valid, routerName })
    export const never = () => false`,
  'handlers/middleware/mark.js': `export default (ctx, next) => (ctx.append('X-Mark', 'yes'), next())`,
  'migrations/1_users.js': `
    export async function up(db) {
      await db.schema.createTable('users', (table) => [table.increments(), table.text('name'), table.text('mail')])
      await db('users').insert({ name: 'ann' })
    }
    export const down = (db) => db.schema.dropTable('users')`,
}

const GETS = '/home /start /b /users/1 /users/ann /people /in/1 /in/x /within/1 /again/1'.split(' ')
const WRITES = ['POST /b', 'PUT /b', 'PATCH /b', 'POST /nest', 'POST /in/1']

const EDITS = Object.entries(PIECES).flatMap(([file, pieces]) =>
  pieces.flatMap((texts, at) => (texts.length > 1 ? texts.map((text) => ({ file, at, text })) : [])),
)

const firstDraft = () =>
  Object.fromEntries(Object.entries(PIECES).map(([file, pieces]) => [file, pieces.map(([text]) => text)]))
const filesOf = (draft) =>
  Object.fromEntries(Object.entries(draft).map(([file, texts]) => [file, `${texts.join('\n')}\n`]))

/** Edits at random, and calls `check` after each save. Edits that it calls bad are taken back after one or two saves. */
async function editAtRandom(dir, count, check) {
  const edit = fc.record({ change: fc.noBias(fc.constantFrom(...EDITS)), persists: fc.boolean() })
  let good = firstDraft()
  let draft = good
  const outcomes = new Set()
  for (const { change, persists } of fc.sample(edit, { seed: SEED, numRuns: count * MORE })) {
    const wasGood = draft === good
    draft = { ...draft, [change.file]: draft[change.file].with(change.at, change.text) }
    writeFiles(dir, filesOf(draft))
    const isGood = await check(JSON.stringify(change))
    outcomes.add(isGood)
    if (isGood) good = draft
    else if (!(wasGood && persists)) draft = good
  }
  expect([...outcomes]).to.have.members([true, false])
}

describe('a reload after random edits', () => {
  it('reads what a cold start reads, and differs from the last plan in the same ways', async () => {
    const dir = makeFolder({ ...CODE, ...filesOf(firstDraft()) })
    const layout = new Layout({ dir })
    const loader = new Loader(layout)
    const read = async (reader) => {
      const snapshot = await reader.readPlan()
      warnOfUnused(snapshot.plan, '', snapshot.report)
      return { hash: snapshot.hash, plan: snapshot.plan, diagnostics: diagnosticsOf(snapshot) }
    }
    const sorted = (diff) =>
      Object.values(diff).map((changes) => changes.map((it) => JSON.stringify(it)).sort())
    let [lastWarm, lastCold] = [await read(loader), await read(new Loader(layout))]

    await editAtRandom(dir, 200, async (edit) => {
      const [warm, cold] = [await read(loader), await read(new Loader(layout))]
      expect(warm, edit).to.eql(cold)
      if (cold.diagnostics.some(({ severity }) => severity === 'error')) return false
      expect(sorted(await diffPlans(lastWarm.plan, warm.plan)), edit).to.eql(
        sorted(await diffPlans(lastCold.plan, cold.plan)),
      )
      lastWarm = warm
      lastCold = cold
      return true
    })
  })

  it('answers as a cold start does, or is rejected for the same reasons', async () => {
    const app = await startApp({ ...CODE, ...filesOf(firstDraft()) }, { migrate: true })
    let expected = await answersOf(app.waybill)

    await editAtRandom(app.dir, 30, async (edit) => {
      const { status, diagnostics } = await app.waybill.reload()
      const options = {
        dir: app.dir,
        watch: false,
        logLevel: 'silent',
        env: { DATABASE_URL: '', REDIS_URL: '' },
      }
      const cold = await createWaybill(options).catch((error) => error)
      if (cold instanceof Error) {
        expect({ status, diagnostics }, edit).to.eql({ status: 'rejected', diagnostics: cold.diagnostics })
      } else {
        expected = await answersOf(cold).finally(() => cold.close())
      }
      expect(await answersOf(app.waybill), edit).to.eql(expected)
      return status !== 'rejected'
    })
  })

  it('takes over the routes of the other files, also after an edit that could not be parsed', async () => {
    const files = filesOf(firstDraft())
    const dir = makeFolder({ ...CODE, ...files })
    const loader = new Loader(new Layout({ dir }))
    const targetAfter = async (changes) => {
      writeFiles(dir, changes)
      const { plan } = await loader.readPlan()
      return plan.routes.find(({ method }) => method === 'PUT').target
    }
    const first = await targetAfter({})
    await targetAfter({ 'manifests/a.yaml': 'routes: [' })
    expect(await targetAfter({ 'manifests/a.yaml': `${files['manifests/a.yaml']}# more` })).to.equal(first)
  })

  it('reports a name that it had to pass over while another file could not be parsed', async () => {
    const app = await startApp({ 'manifests/a.yaml': 'routes: []', 'manifests/b.yaml': 'routes: []' })
    await app.edit({
      'manifests/a.yaml': 'routes: [',
      'manifests/b.yaml': 'routes: [{ post: /, respond: { text: ok }, request: { body: { name: nope } } }]',
    })
    const { diagnostics } = await app.edit({ 'manifests/a.yaml': 'routes: []' })
    expect(diagnostics.map(({ code }) => code)).to.eql(['UNKNOWN_RULE'])
  })
})

function answersOf(waybill) {
  const body = JSON.stringify({ name: 'four', mail: 'no', who: { name: 'four' } })
  const headers = { 'content-type': 'application/json', accept: 'application/json' }
  const ask = async (path, init) => {
    const response = await waybill.fetch(path, { headers, ...init })
    const shown = ['location', 'x-mark', 'allow'].map((name) => response.headers.get(name))
    return [path, response.status, ...shown, await response.text()]
  }
  const writes = WRITES.map((line) => line.split(' ')).map(([method, path]) => ask(path, { method, body }))
  return Promise.all([...GETS.map((path) => ask(path)), ...writes])
}
