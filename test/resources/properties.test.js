import { expect } from 'chai'
import fc from 'fast-check'
import { describeOnDatabases } from '../support/databases.js'
import { startPosts } from './app.js'

const seed = Number(process.env.TEST_SEED ?? 14)
const runs = Number(process.env.TEST_RUNS ?? 1)

const text = fc
  .string({ unit: fc.constantFrom(..."aAbéÉ%_\\',? 😀"), minLength: 1, maxLength: 3 })
  .filter((it) => it.trim())
const VALUES = {
  id: fc.integer({ min: 0, max: 130 }),
  title: text,
  status: fc.constantFrom('open', 'Open', 'open ', 'done'),
  views: fc.integer({ min: -2, max: 11 }),
  price: fc.constantFrom('0.10', '9.99', '10.00', '-1.50'),
  pinned: fc.boolean(),
  due: fc.constantFrom('2024-02-29', '2024-03-01', '1999-12-31'),
  created_at: fc.constantFrom(
    '2024-01-01T00:00:00.000Z',
    '2024-01-01T00:00:00.001Z',
    '2023-12-31T23:59:59.000Z',
  ),
}
const COLUMNS = Object.keys(VALUES)

const ROWS = fc
  .sample(
    fc.record({
      ...Object.fromEntries(COLUMNS.map((name) => [name, fc.option(VALUES[name])])),
      user_id: fc.constantFrom(1, 1, 2),
      deleted_at: fc.constantFrom(null, null, null, '2024-05-05T05:05:05.000Z'),
    }),
    { seed, numRuns: 120 },
  )
  .map((row, at) => ({ ...row, id: at + 1, secret: 'hidden-secret' }))

/** The reference: null first, text by code points in lower case, and the rest by value. */
function compare(column, a, b) {
  if (a === null || b === null) return Number(b === null) - Number(a === null)
  if (typeof a !== 'string' || column === 'price') return Number(a) - Number(b)
  return Buffer.compare(Buffer.from(a.toLowerCase()), Buffer.from(b.toLowerCase()))
}

function passes(row, { column, operator, values }) {
  const [own, [value]] = [row[column], values]
  if (operator === 'null') return (own === null) === value
  if (own === null) return false
  const order = compare(column, own, value)
  const verdicts = { '': own === value, in: values.includes(own), ne: own !== value }
  return { ...verdicts, gt: order > 0, gte: order >= 0, lt: order < 0, lte: order <= 0 }[operator]
}

function expectedRows({ filters, q, sort }) {
  const isFound = ({ title, status }) =>
    !q || [title, status].some((it) => it?.toLowerCase().includes(q.toLowerCase()))
  const order = (a, b) =>
    sort.map(([column, down]) => compare(column, a[column], b[column]) * (down ? -1 : 1)).find(Boolean) ??
    a.id - b.id
  const own = ROWS.filter((row) => row.user_id === 1 && row.deleted_at === null)
  return own.filter((row) => isFound(row) && filters.every((it) => passes(row, it))).sort(order)
}

const filter = fc
  .tuple(fc.constantFrom(...COLUMNS), fc.constantFrom('', 'in', 'ne', 'gt', 'gte', 'lt', 'lte', 'null'))
  .chain(([column, operator]) =>
    fc
      .array(operator === 'null' ? fc.boolean() : VALUES[column], {
        minLength: 1,
        maxLength: operator === 'in' ? 6 : 1,
      })
      .map((values) => ({ column, operator, values })),
  )

const listing = fc.record({
  filters: fc.uniqueArray(filter, { maxLength: 2, selector: ({ column }) => column }),
  q: fc.option(
    text.map((it) => [...it].slice(0, 2).join('')).filter((it) => it.trim()),
    { freq: 2 },
  ),
  sort: fc.uniqueArray(fc.tuple(fc.constantFrom(...COLUMNS), fc.boolean()), {
    maxLength: 3,
    selector: ([it]) => it,
  }),
  page: fc.constantFrom(1, 1, 2, 3),
  perPage: fc.integer({ min: 1, max: 20 }),
})

function queryOf({ filters, q, sort, page, perPage }) {
  const nameOf = ({ column, operator }) =>
    `filter[${column}]${operator && `[${operator}]`}${operator === 'in' ? '[]' : ''}`
  return new URLSearchParams([
    ...filters.flatMap((it) => it.values.map((value) => [nameOf(it), value])),
    ...Object.entries({ q: q ?? '', page, per_page: perPage }),
    ['sort', sort.map(([column, down]) => (down ? '-' : '') + column).join()],
  ])
}

const anyColumn = fc.constantFrom(
  ...COLUMNS,
  'secret',
  'user_id',
  'deleted_at',
  'meta',
  '__proto__',
  'id) or (1',
  '',
)
const anyStep = fc.constantFrom(
  '',
  '',
  '',
  '[in][]',
  '[in]',
  '[ne]',
  '[gt]',
  '[lte]',
  '[null]',
  '[]',
  '[in][a]',
  '[gt][]',
)
const anyName = fc.oneof(
  { arbitrary: fc.tuple(anyColumn, anyStep).map(([column, step]) => `filter[${column}]${step}`), weight: 5 },
  fc
    .tuple(fc.constantFrom('q', 'sort', 'include', 'page', 'per_page', 'filter'), anyStep)
    .map((it) => it.join('')),
)
const anyValue = fc.oneof(
  ...Object.values(VALUES).map((value) => value.map(String)),
  anyColumn,
  fc.string({ unit: 'binary', maxLength: 4 }),
  fc.constantFrom(
    ...[
      'author,comments,parent',
      "' or 1=1 --",
      '\0',
      'NaN',
      '1e400',
      '9'.repeat(60),
      `0.${'1'.repeat(60)}`,
      '2147483648',
    ],
    ...[
      '-9223372036854775808',
      '2024-13-01',
      '2024-01-01T24:00',
      '9999-12-31T23:59:59-12:00',
      '0001-01-01T00:00+14:00',
    ],
  ),
)

describeOnDatabases('random queries of a list', (database) => {
  it('give what a plain reference gives', async () => {
    const { ann, insert } = await startPosts(database)
    await insert('post', ROWS)
    const shown = (row) => COLUMNS.map((name) => row[name])
    let withRows = 0
    const holds = async (asked) => {
      const { json } = await ann('get', `/posts?${queryOf(asked)}`)
      const all = expectedRows(asked)
      const page = all.slice((asked.page - 1) * asked.perPage, asked.page * asked.perPage)
      expect([json.data?.map(shown), json.meta?.total], JSON.stringify(json.errors)).to.eql([
        page.map(shown),
        all.length,
      ])
      withRows += Number(page.length > 0)
    }
    await fc.assert(fc.asyncProperty(listing, holds), { seed, numRuns: 400 * runs })
    expect(withRows).to.be.above(100)
  })

  it("never give a 500, another owner's row or a hidden column", async () => {
    const { ann, insert } = await startPosts(database)
    await insert(
      'post',
      ROWS.map((row) => ({ ...row, parent_id: row.id + 1 })),
    )
    const statuses = new Set()
    const holds = async (pairs) => {
      const { status, text } = await ann('get', `/posts?include=author,parent&${new URLSearchParams(pairs)}`)
      statuses.add(status)
      expect(status).to.be.oneOf([200, 422])
      expect(text).to.not.match(/"user_id":2|hidden-|"deleted_at":"/)
    }
    const pairs = fc.array(fc.tuple(anyName, anyValue), { minLength: 1, maxLength: 2 })
    await fc.assert(fc.asyncProperty(pairs, holds), { seed, numRuns: 600 * runs })
    expect([...statuses]).to.have.members([200, 422])
  })
})
