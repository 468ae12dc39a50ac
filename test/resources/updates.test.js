import { expect } from 'chai'
import { weakeningsOf } from '../compare/changes.js'
import { resource, startScripted, table } from '../database/scripted.js'
import { describeOnDatabases } from '../support/databases.js'

const up = table(
  'things',
  `t.increments(); t.json('prefs'); t.datetime('starts'); t.datetime('ends'); t.time('opens'); t.time('closes'); t.integer('low'); t.decimal('high', 8, 2)
  t.string('kind'); t.string('vat'); t.string('district').notNullable().defaultTo('none'); t.boolean('is_admin').defaultTo(false); t.string('role')`,
)

describeOnDatabases('the writes of a model resource', (database) => {
  /** Stores one row. `patch` gives it as changed, or the fields that were refused. */
  async function start(body, json, { top, more } = {}) {
    const app = await startScripted(database, {
      up,
      top,
      models: `{ thing: { table: things, casts: { high: 'decimal:2' } } }`,
      routes: [resource('/things', 'thing', body, more)],
      files: { 'handlers/own.ts': 'export const valid = (ctx) => ctx.valid.body' },
    })
    const stored = await app.post('/things', { json })
    expect(stored.status, stored.text).to.equal(201)
    const patch = async (changes) => {
      const { json: answer } = await app.patch(
        '/things/1',
        typeof changes === 'string' ? { form: changes } : { json: changes },
      )
      return answer.errors ? Object.keys(answer.errors) : answer
    }
    return { ...app, stored: stored.json, patch }
  }

  const text = '{ type: string }'
  for (const [how, body, top] of [
    [
      'rules',
      `{ prefs.theme: 'default:light', prefs.lang: string, prefs.font.face: string, prefs.font.size: integer, prefs.tags: array }`,
    ],
    [
      'a nested request',
      '{ prefs: nested:Prefs }',
      `requests: { Prefs: { body: { theme: 'default:light', lang: string, font.face: string, font.size: integer, tags: array } } }`,
    ],
    [
      'a JSON Schema',
      `{ bodySchema: { properties: { prefs: { $ref: '#/$defs/prefs' } }, $defs: { prefs: { type: object, properties: {
        theme: { default: light }, lang: ${text}, tags: {}, font: { type: object, properties: { face: ${text}, size: { type: integer } } } } } } } }`,
    ],
  ]) {
    it(`change only the members of a JSON column that were sent, declared by ${how}`, async () => {
      const prefs = { theme: 'dark', lang: 'en', font: { face: 'serif', size: 9 }, tags: ['a', 'b'] }
      const { patch } = await start(body, { prefs }, { top })
      expect((await patch({ prefs: { lang: 'fr' } })).prefs).to.eql({ ...prefs, lang: 'fr' })
      await Promise.all([
        patch('prefs[font][size]=12'),
        patch({ prefs: { tags: ['c'] } }),
        patch({ prefs: { lang: 'de' } }),
      ])
      expect((await patch({})).prefs).to.eql({
        theme: 'dark',
        lang: 'de',
        font: { face: 'serif', size: 12 },
        tags: ['c'],
      })
    })
  }

  it('replace an object whose members are not declared', async () => {
    const { patch } = await start('{ prefs: nullable|object }', { prefs: { a: 1 } })
    expect([(await patch({ prefs: { b: 2 } })).prefs, (await patch({ prefs: null })).prefs]).to.eql([
      { b: 2 },
      null,
    ])
  })

  it('replace an object that has one of several shapes, and merge one that may be null', async () => {
    const shape = (name) => `{ type: object, required: [${name}], properties: { ${name}: {} } }`
    const prefsAfter = async (choices) => {
      const body = `{ bodySchema: { properties: { prefs: { oneOf: [${choices}] } } } }`
      const { patch } = await start(body, { prefs: { card: '1' } })
      return (await patch({ prefs: { iban: '2' } })).prefs
    }
    expect(await prefsAfter([shape('card'), shape('iban')])).to.eql({ iban: '2' })
    expect(
      await prefsAfter([`{ type: 'null' }`, '{ type: object, properties: { card: {}, iban: {} } }']),
    ).to.eql({ card: '1', iban: '2' })
  })

  it('judge by the default that a blank value stands for, and by a stored object', async () => {
    const { patch } = await start(
      `{ kind: 'string|default:person', role: 'prohibited_if:kind,person', prefs: nullable|object, prefs.vat: 'required_if:kind,company' }`,
      { kind: 'club', prefs: {} },
    )
    expect([await patch({ kind: '', role: 'boss' }), await patch({ kind: 'company' })]).to.eql([
      ['role'],
      ['prefs.vat'],
    ])
    expect(await patch({ kind: '' })).to.include({ kind: 'person' })
  })

  it('store no empty text past a rule that would refuse it', async () => {
    const { patch } = await start(`{ district: 'present|string|in:north,south' }`, { district: 'north' })
    expect(await patch({ district: '' })).to.include({ district: 'north' })
  })

  it('compare a field with the stored value of another, whichever of the two is sent', async () => {
    const { patch } = await start(
      `{ starts: datetime, ends: 'sometimes|required|datetime|after:starts', opens: 'date_format:H:i', closes: 'date_format:H:i|after:opens',
        low: integer, high: 'numeric|gte:low', kind: string, role: 'different:kind', prefs: object, prefs.from: date, prefs.to: 'date|after:prefs.from' }`,
      {
        starts: '2024-03-01T10:00Z',
        ends: '2024-03-01T12:00Z',
        opens: '09:00',
        closes: '17:00',
        low: 5,
        high: 9,
        kind: 'a',
        role: 'b',
        prefs: { from: '2024-01-01', to: '2024-02-01' },
      },
    )
    for (const [changes, field] of [
      [{ ends: '2024-03-01T09:00Z' }, 'ends'],
      [{ starts: '2024-03-01T13:00Z' }, 'ends'],
      ['starts=&ends=2024-03-01T09:00Z', 'ends'],
      [{ closes: '08:00' }, 'closes'],
      [{ opens: '18:00' }, 'closes'],
      [{ high: 4 }, 'high'],
      [{ low: 10 }, 'high'],
      [{ role: 'a' }, 'role'],
      [{ kind: 'b' }, 'role'],
      [{ prefs: { to: '2023-01-01' } }, 'prefs.to'],
      [{ prefs: { from: '2025-01-01' } }, 'prefs.to'],
    ]) {
      expect(await patch(changes), JSON.stringify(changes)).to.eql([field])
    }
    for (const changes of [
      { high: 6 },
      { low: 6 },
      { closes: '10:00' },
      { opens: '09:30' },
      { starts: '2024-03-02T10:00Z', ends: '2024-03-02T11:00Z' },
    ]) {
      expect(await patch(changes), JSON.stringify(changes)).to.include({ id: 1 })
    }
  })

  it('require a field by the row as it will be, and leave an old mistake alone', async () => {
    const { patch, run } = await start(
      `{ kind: string, vat: 'nullable|required_if:kind,company', low: integer, high: 'numeric|gte:low', role: 'prohibited_if:kind,company' }`,
      { kind: 'person', role: 'guest' },
    )
    expect(await patch({ kind: 'company' })).to.eql(['vat'])
    await patch({ vat: 'DE1' })
    expect(await patch({ kind: 'company' })).to.include({ kind: 'company' })
    expect([await patch({ vat: null }), await patch({ role: 'boss' })]).to.eql([['vat'], ['role']])
    await run(({ db }) => db('things').update({ vat: null, low: 5, high: 1 }))
    expect(await patch({})).to.include({ vat: null })
  })

  for (const rules of ['present|string', 'present', 'present|string|min:0', 'present|string|between:0,9']) {
    it(`store the empty text of a field that is \`${rules}\``, async () => {
      const { stored, patch } = await start(`{ district: '${rules}' }`, { district: '' })
      const districts = [stored, await patch({ district: 'East' }), await patch('district=')].map(
        ({ district }) => district,
      )
      expect(districts).to.eql(['', 'East', ''])
    })
  }

  const GUARDED = `{ bodySchema: { $defs: { fixed: { $anchor: fixed, readOnly: true } }, allOf: [{ properties: { vat: { readOnly: true } } }], properties: {
    id: { readOnly: true }, is_admin: { type: boolean, readOnly: true }, low: { $ref: '#fixed' }, vat: {}, kind: {}, role: { readOnly: true, default: member },
    prefs: { properties: { theme: {}, plan: { readOnly: true }, seats: { items: { properties: { name: {}, paid: { readOnly: true } } } } } } } } }`
  const prefs = { theme: 'dark', plan: 'gold', seats: [{ name: 'a', paid: true }] }
  const EVERYTHING = { id: 9, is_admin: true, low: 1, vat: 'x', kind: 'k', role: 'admin', prefs }
  const PERMITTED = { theme: 'dark', seats: [{ name: 'a' }] }

  it('never take a member that is `readOnly` from the client', async () => {
    const { stored, patch, run } = await start(GUARDED, EVERYTHING)
    const expected = {
      id: 1,
      is_admin: false,
      low: null,
      vat: null,
      kind: 'k',
      role: 'member',
      prefs: PERMITTED,
    }
    expect(stored).to.deep.include(expected)
    await run(({ models }) => models.thing.update(1, { role: 'boss', prefs: { plan: 'free' } }))
    expect(await patch(EVERYTHING)).to.deep.include({
      ...expected,
      role: 'boss',
      prefs: { ...PERMITTED, plan: 'free' },
    })
  })

  it("keep such a member from an action's own handler too", async () => {
    const { patch } = await start(GUARDED, {}, { more: 'actions: { update: { handler: own.valid } }' })
    expect(await patch(EVERYTHING)).to.eql({ kind: 'k', prefs: PERMITTED })
  })

  it('do not require such a member, as OpenAPI does not', async () => {
    const { stored, post } = await start(
      `{ bodySchema: { required: [id, kind], allOf: [{ required: [is_admin] }], properties: { id: { readOnly: true }, is_admin: { readOnly: true }, kind: {} } } }`,
      { kind: 'k' },
    )
    expect(stored).to.include({ id: 1, is_admin: false, kind: 'k' })
    expect((await post('/things', { json: {} })).json.errors).to.have.keys('kind')
  })

  it('keep such a member from any other handler, in any letter case', async () => {
    const request = `{ bodySchema: { additionalProperties: true, properties: { is_admin: { readOnly: true } } } }`
    const app = await startScripted(database, {
      up,
      routes: [
        `{ post: /plain, handler: own.store, request: ${request} }`,
        `{ resource: /handled, handler: own, only: store, requests: { store: ${request} } }`,
      ],
      files: { 'handlers/own.ts': 'export const store = (ctx) => ctx.valid.body' },
    })
    for (const path of ['/plain', '/handled']) {
      const { json } = await app.post(path, { json: { is_admin: true, IS_ADMIN: true, kind: 'k' } })
      expect(json, path).to.eql({ kind: 'k' })
    }
  })

  it('look rows up among those with null or a given value', async () => {
    const where = (conditions) => `[{ exists: { table: things, column: id, where: ${conditions} } }]`
    const { patch, run } = await start(
      `{ low: ${where('{ vat: null, is_admin: false }')}, kind: [{ unique: { table: things, where: { role: 'null', high: 1.5 } } }] }`,
      {},
    )
    await run(({ models }) =>
      models.thing.query().insert([
        { id: 2, vat: 'x', is_admin: false, kind: 'a', role: 'null', high: 1.5 },
        { id: 3, vat: null, is_admin: true, kind: 'b', role: null, high: 1.5 },
      ]),
    )
    expect([await patch({ low: 2 }), await patch({ low: 3 }), await patch({ kind: 'a' })]).to.eql([
      ['low'],
      ['low'],
      ['kind'],
    ])
    expect(await patch({ low: 1, kind: 'b' })).to.include({ low: 1, kind: 'b' })
  })
})

describe('`diff` on a resource', () => {
  const app = (flag) => `
    models: { thing: { table: things } }
    routes:
      - resource: /things
        model: thing
        only: store
        middleware: { bearer: { tokens: a } }
        requests: { store: { bodySchema: { properties: { prefs: { properties: { plan: { readOnly: ${flag} } } } } } } }
  `

  it('counts a lost `readOnly` as weakened, and a new one not', async () => {
    expect(String(await weakeningsOf(app(true), app(false)))).to.include(
      'lost `readOnly` at `#/properties/prefs/properties/plan`',
    )
    expect(await weakeningsOf(app(false), app(true))).to.eql([])
  })

  it('counts it so on a route with a handler too', async () => {
    const plain = (flag) =>
      `routes: [{ post: /a, handler: a.b, request: { bodySchema: { properties: { plan: { readOnly: ${flag} } } } } }]`
    expect(String(await weakeningsOf(plain(true), plain(false)))).to.include('lost `readOnly`')
  })

  it('counts a `readOnly` member that is taken out as weakened, unless it is then dropped', async () => {
    const without = (rest) => app(true).replace('properties: { plan: { readOnly: true } }', rest)
    expect(String(await weakeningsOf(app(true), without('type: object')))).to.include('lost `readOnly`')
    expect(String(await weakeningsOf(app(true), without('properties: {}')))).to.not.include('lost `readOnly`')
  })
})
