const [text, integer] = [{ type: 'string' }, { type: 'integer' }]
const object = (properties) => ({ type: 'object', properties })
const orNull = (type) => ({ type: [type, 'null'] })

const querystring = object({
  'filter[status]': text,
  include: { enum: ['author'] },
  page: { ...integer, minimum: 1, default: 1 },
  per_page: { ...integer, minimum: 1, maximum: 100, default: 15 },
})

/** What a model resource's list does, as one would write it with knex: a count, the rows, and their authors. */
export function addList(app, db) {
  // SQLite hands over the text that was stored, which is already what the answer needs.
  const moment = db.client.dialect === 'postgresql' ? { ...text, format: 'date-time' } : text
  const author = object({ id: integer, name: text, email: text })
  const post = object({
    id: integer,
    user_id: integer,
    title: text,
    status: text,
    created_at: moment,
    updated_at: moment,
    author,
  })
  const page = object({
    data: { type: 'array', items: post },
    links: object({ first: text, last: text, prev: orNull('string'), next: orNull('string') }),
    meta: object({
      current_page: integer,
      from: orNull('integer'),
      last_page: integer,
      path: text,
      per_page: integer,
      to: orNull('integer'),
      total: integer,
    }),
  })

  app.get('/bench/posts', { schema: { querystring, response: { 200: page } } }, async ({ query, url }) => {
    const { page, per_page: perPage } = query
    const offset = (page - 1) * perPage
    const filtered = () => db('bench_posts').where({ status: query['filter[status]'] })
    const [[{ count }], data] = await Promise.all([
      filtered().count({ count: '*' }),
      filtered().orderBy('id').limit(perPage).offset(offset),
    ])
    const users = await db('bench_users').whereIn('id', [...new Set(data.map((row) => row.user_id))])
    const byId = new Map(users.map((user) => [user.id, user]))
    for (const row of data) row.author = byId.get(row.user_id)

    const [total, start] = [Number(count), url.replace(/\d+$/, '')]
    const last = Math.ceil(total / perPage)
    return {
      data,
      links: {
        first: `${start}1`,
        last: start + last,
        prev: page > 1 ? start + (page - 1) : null,
        next: page < last ? start + (page + 1) : null,
      },
      meta: {
        current_page: page,
        from: offset + 1,
        last_page: last,
        path: '/bench/posts',
        per_page: perPage,
        to: offset + data.length,
        total,
      },
    }
  })
}
