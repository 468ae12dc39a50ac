// Random calls on a scoped model, as source text. They aim at the rows of other tenants, whose keys are 7 to 10.
import fc from 'fast-check'

/** A generator of text: each `${}` is a list of choices, or another generator. */
function code(texts, ...parts) {
  const choices = parts.map((part) => (Array.isArray(part) ? oneOf(...part) : part))
  return fc.tuple(...choices).map((chosen) => String.raw({ raw: texts }, ...chosen))
}

const oneOf = (...choices) =>
  fc.oneof(...choices.map((it) => (typeof it === 'string' ? fc.constant(it) : it)))

const id = ['1', '2', '3', '7', '8', '9', '10']
const tenant = [`'other'`, `'ACME'`, `'acme'`, 'null']
const tenantColumn = [`tenant`, `tenant`, `TENANT`, `'notes.tenant'`, `' tenant'`]
const notes = [`'notes'`, `'notes'`, `'NOTES'`, `' notes '`]
const others = [
  `'notes as o'`,
  `{ o: 'notes' }`,
  `'NOTES AS o'`,
  `(q) => q.from('notes').as('o')`,
  `{ o: (q) => q.from('notes') }`,
  `model.query().as('o')`,
]
const column = [`'notes.id'`, `'notes.n'`, `'notes.title'`, `'notes.tenant'`]
const number = [`'notes.id'`, `'notes.n'`]
const keys = [
  code`(q) => q.select('id').from(${notes})`,
  `(q) => q.select('parent_id').from('notes as s').orWhere('s.id', '>', 0)`,
  `model.query().select('id')`,
]
const rows = [
  code`(q) => q.from(${notes})`,
  code`(q) => q.from('notes as s').where('s.id', ${id})`,
  `model.query().withTrashed()`,
]
const rawRows = oneOf(`db.raw('select * from notes')`, `db.raw('?', [model.query()])`)
const scalar = [`(q) => q.max('title').from('notes')`, `(q) => q.count('*').from({ s: 'notes' })`]
const changes = [
  `{ title: 'changed' }`,
  code`{ ${tenantColumn}: ${tenant} }`,
  code`{ tenant: 'acme', ${tenantColumn}: ${tenant}, n: 5 }`,
  code`{ id: ${[...id, '20']} }`,
  `{ 'o.title': 'changed' }`,
  `{ deleted_at: null }`,
  code`{ title: ${scalar} }`,
]
const row = [
  code`{ id: ${['20', '21', '7', '1']}, title: 'new', ${tenantColumn}: ${tenant} }`,
  `{ id: 22, slug: 's7', title: 'new' }`,
]
const inserted = [
  ...row,
  code`[${row}, ${row}]`,
  `db.raw("(id, tenant) values (23, 'other')")`,
  `(q) => q.from('notes')`,
]
const comparison = [
  code`'notes.id', ${id}`,
  code`'notes.id', '>', ${id}`,
  code`{ 'notes.tenant': ${tenant} }`,
  code`(q) => q.where('notes.id', ${id}).orWhereIn('notes.id', ${keys})`,
]

/** By a pattern for the names of knex's methods, their arguments. The first that fits counts. */
const ARGUMENTS = [
  [/Json(Object|SupersetOf|SubsetOf|HasNone)$|JsonNot/, `'notes.doc', { a: 1 }`],
  [/JsonPath$/, `'notes.doc', '$.a', '=', 1`],
  [/^json(Extract|Remove)$/, `'notes.doc', '$.a'`],
  [/^json(Set|Insert)$/, `'notes.doc', '$.a', 2`],
  [/(where|having)Raw$/i, oneOf(`'1 = 1 or 1 = 1'`, `'notes.id > ?', [5]`)],
  [/(where|having)(Not)?Exists$/i, oneOf(...rows)],
  [/(where|having)(Not)?In$/i, code`${number}, ${[...keys, '[1, 7, 8]']}`],
  [/(where|having)(Not)?Null$/i, oneOf(...column)],
  [/(where|having)(Not)?Between$/i, code`${number}, [0, 9]`],
  [/whereI?Like$/i, `'notes.title', '%E%'`],
  [/where(Not)?Column$/i, `'notes.id', 'notes.n'`],
  [/(where|having)Wrapped$/i, comparison.at(-1)],
  [/where(Not)?$/i, oneOf(...comparison)],
  [/having$/i, `'notes.id', '>', 0`],
  [/^joinRaw$/, oneOf(`'join notes as o on 1 = 1'`, `'join tags on tags.note_id = notes.id'`)],
  [/^crossJoin$/, oneOf(...others)],
  [
    /join$/i,
    oneOf(
      code`${others}, 'o.id', 'notes.parent_id'`,
      code`${others}, 'o.id', '<>', 'notes.id'`,
      code`${others}, (on) => on.on('o.id', 'notes.parent_id').orOn('o.id', '>', 'notes.id')`,
      code`'tags', (on) => on.onIn('tags.note_id', ${keys})`,
    ),
  ],
  [/^(using|updateFrom)$/, oneOf(...others)],
  [/^fromRaw$/, oneOf(`'notes'`, `'?? as o', ['notes']`)],
  [
    /^(from|table|into)$/,
    oneOf(
      ...notes,
      ...others,
      `{ notes: 'notes', o: 'notes' }`,
      `db.raw('notes')`,
      `(q) => q.from('notes').as('notes')`,
    ),
  ],
  [/^withSchema$/, 'schema'],
  [/^with/, code`'o', ${[...rows, rawRows]}`],
  [/^(union|unionAll|intersect|except)$/, oneOf(...rows, rawRows)],
  [
    /^(select|columns?|distinct|first)$/,
    oneOf('', `'*'`, `'o.*'`, `'o.title'`, ...column, code`{ x: ${scalar} }`),
  ],
  [/^(count|min|max|sum|avg)/, oneOf(...number, `'o.id'`)],
  [/^(rank|denseRank|rowNumber)$/, `'place', 'notes.id'`],
  [/^(pluck|groupBy|orderBy|distinctOn)$/, oneOf(...column)],
  [/^(groupByRaw|orderByRaw)$/, `'notes.id'`],
  [/^(limit|offset)$/, '1'],
  [/^(increment|decrement)$/, oneOf(`'n', 2`, `'TENANT'`, `{ id: 20 }`)],
  [/^update$/, oneOf(...changes, code`'tenant', ${tenant}`)],
  [/^(insert|upsert)$/, oneOf(...inserted)],
  [/^returning$/, `'*'`],
  [/^clear$/, oneOf(...['where', 'join', 'select', 'union', 'with'].map((part) => `'${part}'`))],
  [/^modify$/, code`(q) => q.orWhere(${comparison})`],
  [/^fromJS$/, code`{ orWhere: { 'notes.id': ${id} } }`],
  [/^(as|comment|hintComment)$/, `'o'`],
  [/^(queryContext|options)$/, '{}'],
  [/^timeout$/, '60_000'],
  [/^debug$/, 'false'],
  [/^transacting$/, 'transaction'],
  [/^(del|delete|truncate|clone|clear.+|for.+|skipLocked|noWait|withTrashed)$/, ''],
]

/** These give no query back. */
const ENDINGS = {
  onConflict: code`.onConflict(${[`'id'`, `'slug'`, '']}).${['ignore()', 'merge()', `merge({ title: 'changed' })`, `merge(['tenant'])`]}`,
  stream: '.stream().toArray()',
  pipe: '.pipe(new PassThrough({ objectMode: true })).toArray()',
  then: '.then((result) => result)',
  catch: '.catch((error) => Promise.reject(error))',
  finally: '.finally(() => {})',
  asCallback: '.asCallback(() => {})',
}
/** These reach no row. */
export const WITHOUT_ROWS = [
  'constructor',
  'toString',
  'toSQL',
  'toQuery',
  'columnInfo',
  'connection',
  'isValidStatementArg',
]

/** Nothing for a method that this file does not know. */
export function callOf(method) {
  if (method in ENDINGS) return ENDINGS[method]
  const [, args] =
    method === 'withTrashed' ? [undefined, ''] : (ARGUMENTS.find(([pattern]) => pattern.test(method)) ?? [])
  return args === undefined ? undefined : code`.${[method]}(${[args]})`
}

export const MODEL_CALLS = {
  find: code`model.find(${id})`,
  create: code`model.create(${row})`,
  update: code`model.update(${id}, ${changes})`,
  delete: code`model.delete(${id})`,
  forceDelete: code`model.forceDelete(${id})`,
  restore: code`model.restore(${id})`,
  load: code`model.load([{ id: ${id}, parent_id: ${id} }], ${[`'parent'`, `'replies'`]})`,
  using: code`model.using(transaction).find(${id})`,
  query: 'model.query()',
}

/** A query that calls the method, among others that make the most of it. */
export function queryWith(method, methods) {
  const call = (names) => oneOf(...names.filter((name) => methods.includes(name)).map(callOf))
  const widening = call([
    'orWhere',
    'orWhereIn',
    'join',
    'leftJoin',
    'from',
    'union',
    'using',
    'updateFrom',
    'select',
    'withTrashed',
  ])
  const any = call(methods.filter((name) => !(name in ENDINGS)))
  const action = call(['update', 'delete', 'increment', 'select', 'count'])
  if (method === 'onConflict') return code`model.query()${call(['insert'])}${[callOf(method)]}`
  // A pipe never ends when its query fails.
  if (method === 'pipe') return code`model.query()${call(['orWhere'])}${[callOf(method)]}`
  const before = ['', '', widening, any]
  const after = method in ENDINGS ? [''] : ['', '', widening, action]
  return code`model.query()${before}${[callOf(method)]}${after}`
}

export const modelCall = (name) => oneOf(MODEL_CALLS[name])
