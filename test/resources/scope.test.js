import { expect } from 'chai'
import fc from 'fast-check'
import { startScripted, table } from '../database/scripted.js'
import { describeOnDatabases } from '../support/databases.js'
import { callOf, MODEL_CALLS, modelCall, queryWith, WITHOUT_ROWS } from './scoped-calls.js'

const seed = Number(process.env.TEST_SEED ?? 20)
const runs = Number(process.env.TEST_RUNS ?? 1)

const note = (id, tenant, title, more) => ({
  id,
  tenant,
  title,
  slug: `s${id}`,
  n: id,
  parent_id: 7,
  doc: '{"a":1}',
  deleted_at: null,
  ...more,
})
const TRASHED = { deleted_at: '2024-01-01 00:00:00' }
const OWN = [
  note(1, 'acme', 'one'),
  note(2, 'acme', 'two', { parent_id: 1 }),
  note(3, 'acme', 'three', TRASHED),
]
const OTHERS = [
  note(7, 'other', 'SECRET', { parent_id: 1 }),
  note(8, 'ACME', 'SECRET'),
  note(9, null, 'SECRET'),
  note(10, 'other', 'SECRET', TRASHED),
]

/** The action's own handler runs each call twice: beside the rows of other tenants, and without them. */
const HANDLER = `
  import { EventEmitter } from 'node:events'
  import { PassThrough } from 'node:stream'

  const methodsOf = (it) =>
    it === EventEmitter.prototype ? [] : [...Object.getOwnPropertyNames(it), ...methodsOf(Object.getPrototypeOf(it))]

  export function index({ models: { note } }) {
    const query = note.query()
    const isMethod = (name) => !name.startsWith('_') && !['or', 'not'].includes(name) && typeof query[name] === 'function'
    return { ofModel: Object.keys(note), ofQuery: [...new Set(methodsOf(query))].filter(isMethod) }
  }

  export async function store({ models: { note }, db, request: { body } }) {
    const allRows = (knex) => knex('notes').orderBy('id')
    const { dialect, connectionSettings } = db.client
    const schema = { sqlite3: 'main', postgresql: 'public' }[dialect] ?? new URL(connectionSettings.uri).pathname.slice(1)

    async function attempt(source, rows) {
      const transaction = await db.transaction()
      try {
        await transaction('notes').insert(rows)
        const before = await allRows(transaction)
        const call = new Function('model', 'db', 'transaction', 'schema', 'PassThrough', 'return ' + source)
        const outcome = await transaction
          .transaction(async (inner) => ({ result: (await call(note.using(inner), inner, inner, schema, PassThrough)) ?? null }))
          .catch(({ message }) => ({ error: message }))
        return { ...outcome, before, after: await allRows(transaction) }
      } finally {
        await transaction.rollback()
      }
    }

    const outcomes = []
    for (const source of body.calls) {
      outcomes.push({ source, shared: await attempt(source, [...body.own, ...body.others]), alone: await attempt(source, body.own) })
    }
    return outcomes
  }`

const isOwn = ({ tenant }) => tenant === 'acme'
/** In no order, and without the time at which a row was deleted. */
const contentOf = (value) =>
  [value]
    .flat()
    .map((it) => JSON.stringify(it).replace(/"deleted_at":"[^"]+"/g, 'deleted'))
    .sort()
/** A database may choose any row for these. A new row may also collide with another tenant's. */
const MAY_DIFFER = /\.(first|limit|offset|distinctOn|groupBy|groupByRaw|updateFrom|ignore)\(/

describeOnDatabases('a scoped model', (database, name) => {
  it('reads and changes no row outside its scope, whatever is called on it @long', async () => {
    const app = await startScripted(database, {
      up:
        table(
          'notes',
          `t.integer('id').primary(); t.string('tenant'); t.string('title'); t.string('slug').unique(); t.integer('n'); t.integer('parent_id'); t.jsonb('doc'); t.datetime('deleted_at')`,
        ) + table('tags', `t.integer('note_id')`, [{ note_id: 1 }, { note_id: 7 }]),
      models: `{ note: { table: notes, softDeletes: true, relations: { parent: { belongsTo: note }, replies: { hasMany: note, key: parent_id } } } }`,
      routes: [
        `{ resource: '/{tenant}/notes', model: note, only: [index, store], scope: { tenant: params.tenant },
          actions: { index: { handler: notes.index }, store: { handler: notes.store } } }`,
      ],
      files: { 'handlers/notes.ts': HANDLER },
    })
    const { ofModel, ofQuery } = (await app.get('/acme/notes')).json
    // PostgreSQL's streams need a package that is not installed.
    const unavailable = name === 'PostgreSQL' ? ['stream', 'pipe'] : []
    const methods = ofQuery.filter((method) => ![...WITHOUT_ROWS, ...unavailable].includes(method))
    expect(ofModel).to.have.members(Object.keys(MODEL_CALLS))
    expect(
      methods.filter((method) => !callOf(method)),
      'methods that no call is made for',
    ).to.eql([])

    const isCentral = (method) =>
      /^(from|join|update|insert|upsert|increment|onConflict|using|updateFrom|union)$/.test(method)
    const sample = (calls, count, at) => fc.sample(calls, { seed: seed * 1000 + at, numRuns: count * runs })
    const calls = [
      ...ofModel.flatMap((method, at) => sample(modelCall(method), 12, at)),
      ...methods.flatMap((method, at) => sample(queryWith(method, methods), isCentral(method) ? 20 : 2, at)),
    ]
    const { json: outcomes } = await app.post('/acme/notes', {
      json: { calls: [...new Set(calls)], own: OWN, others: OTHERS },
    })

    for (const { source, shared, alone } of outcomes) {
      const outside = (rows) => rows.filter((row) => !isOwn(row))
      expect(outside(shared.after), source).to.eql(outside(shared.before))
      expect(JSON.stringify([shared.result, shared.after.filter(isOwn)]), source).to.not.match(
        /SECRET|"s(8|9|10)"/,
      )
      if (shared.error || alone.error || MAY_DIFFER.test(source)) continue
      expect(contentOf(shared.result), source).to.eql(contentOf(alone.result))
      expect(contentOf(shared.after.filter(isOwn)), source).to.eql(contentOf(alone.after))
    }
    // A model that refused everything would pass too.
    const succeeded = outcomes.map(({ shared }) => shared).filter(({ error }) => !error)
    expect(succeeded.filter(({ result }) => JSON.stringify(result).includes('"one"'))).to.have.length.above(
      50,
    )
    expect(
      succeeded.filter(({ before, after }) => JSON.stringify(before) !== JSON.stringify(after)),
    ).to.have.length.above(25)
  })

  it('still runs the joins and the raw SQL that stay within the scope', async () => {
    const app = await startScripted(database, {
      up:
        table('notes', `t.increments(); t.string('tenant'); t.string('title'); t.integer('parent_id')`, [
          { tenant: 'acme', title: 'one', parent_id: 3 },
          { tenant: 'acme', title: 'two', parent_id: 1 },
          { tenant: 'other', title: 'SECRET', parent_id: 1 },
        ]) + table('tags', `t.integer('note_id'); t.string('notes')`, [{ note_id: 2 }]),
      models: '{ note: { table: notes } }',
      routes: [
        `{ resource: '/{tenant}/notes', model: note, only: store, scope: { tenant: params.tenant }, actions: { store: { handler: app.run } } }`,
      ],
    })
    const code = String(({ models: { note } }) =>
      Promise.all([
        note
          .query()
          .leftJoin('notes as p', 'p.id', 'notes.parent_id')
          .groupBy('notes.id', 'p.id')
          .orderBy('notes.id')
          .pluck('p.title'),
        note
          .query()
          .whereIn('title', (it) => it.select('title').from('notes').where({ id: 1 }).groupBy('id'))
          .pluck('title'),
        note
          .query()
          .joinRaw('join (?) as c on c.parent_id = notes.id', [note.query().select('parent_id')])
          .pluck('title'),
        note.query().joinRaw('join tags on tags.note_id = notes.id and tags.notes is null').pluck('title'),
      ]),
    )
    const { json } = await app.post('/acme/notes', { json: { code } })
    expect(json.result).to.eql([[null, 'one'], ['one'], ['one'], ['two']])
  })

  it('binds no row of a tenant whose key differs in case or in spaces', async () => {
    const caseless = { SQLite: 'text collate nocase', PostgreSQL: 'citext', MySQL: 'varchar(20)' }[name]
    const app = await startScripted(database, {
      up:
        (name === 'PostgreSQL' ? `await knex.raw('create extension citext');` : '') +
        table('notes', `t.increments(); t.specificType('tenant', '${caseless}')`, [{ tenant: 'acme' }]),
      models: '{ note: { table: notes } }',
      routes: [
        `{ get: '/{tenant}/{note}', handler: app.params, params: { note: { scope: { tenant: tenant } } } }`,
      ],
    })
    const statuses = await Promise.all(
      ['acme', 'ACME', 'acme%20'].map(async (it) => (await app.get(`/${it}/1`)).status),
    )
    expect(statuses).to.eql([200, 404, 404])
  })
})
