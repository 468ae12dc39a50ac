import { authMigration } from '#server/generate/auth-scaffolds.js'
import { startApp } from '../support/app.js'

export const PASSWORD = 'correct horse'

export const FILES = {
  'migrations/1_tables.ts': authMigration({ withUsers: false }),
  'migrations/2_people.ts': `
    import { hashPassword } from 'waybill'
    export async function up(knex) {
      await knex.schema.createTable('people', (t) => {
        t.string('handle').primary(); t.string('login').unique(); t.string('hash'); t.string('role'); t.boolean('active'); t.json('tags')
      })
      await knex.schema.createTable('posts', (t) => { t.increments(); t.string('author') })
      const hash = await hashPassword('${PASSWORD}')
      await knex('people').insert([
        { handle: 'ann', login: 'ann@example.com', hash, role: 'admin', active: true, tags: '["a",7]' },
        { handle: 'bob', login: 'bob@example.com', hash, role: null, active: false, tags: null },
      ])
      await knex('posts').insert([{ author: 'bob' }, { author: null }])
    }
  `,
  'manifests/app.yaml': `
    auth: { model: person, username: login, password: hash }
    models: { person: { table: people, key: handle, casts: { active: boolean, tags: json } }, post: { table: posts } }
    routes:
      - { get: /open, respond: {} }
      - { get: /login, name: login, respond: { text: Log in } }
      - { post: /login, handler: a.login, middleware: [session, guest] }
      - { post: /run, handler: a.run }
      - { post: /session, handler: a.run, middleware: session }
      - { any: /me, name: me, handler: a.me, middleware: auth }
      - { any: /either, handler: a.me, middleware: { auth: { via: [session, token] } } }
      - { post: /as-user, handler: a.run, middleware: { auth: { via: [session, token] } } }
      - { get: /maybe, handler: a.me, middleware: { auth: { via: [session, token], optional: true } } }
      - { any: /page, respond: {}, middleware: { auth: { redirectTo: login } } }
      - { get: /guests, respond: {}, middleware: { guest: { redirectTo: me } } }
  `,
  'handlers/a.ts': `
    import * as waybill from 'waybill'
    export async function login({ auth, request: { body }, query }) {
      const user = await auth.attempt(body.login, body.password)
      if (!user) throw waybill.AppError.unauthorized()
      return query.back ? waybill.redirect.intended('/home') : user
    }
    export const me = ({ user }) => ({ user: user ?? null, pid: process.pid })
    const gates = waybill.keep('gates', () => new Map())
    export const run = async (ctx) => ({ value: await (0, eval)(ctx.request.body.script)(ctx, waybill, gates) })
  `,
}

export const startAccounts = (more = {}, options = {}) =>
  startApp({ ...FILES, ...more }, { migrate: true, ...options })

/** A client that keeps its cookie as a browser does. `run` has the server call a function with the context. */
export function browserOf(app, cookie) {
  const browser = { cookie }
  for (const method of ['get', 'post', 'put', 'delete']) {
    browser[method] = async (path, { headers, on = app, ...options } = {}) => {
      const answer = await on[method](path, {
        ...options,
        headers: { ...(browser.cookie && { cookie: browser.cookie }), ...headers },
      })
      const [set] = answer.headers['set-cookie'] ?? []
      if (set) browser.cookie = /^[\w-]+=;/.test(set) ? undefined : set.split(';')[0]
      return answer
    }
  }
  browser.logIn = (name = 'ann', options) =>
    browser.post('/login', { json: { login: `${name}@example.com`, password: PASSWORD }, ...options })
  browser.run = async (path, script, options) => {
    const answer = await browser.post(path, { json: { script: String(script) }, ...options })
    return answer.status === 200 ? answer.json.value : answer.status
  }
  browser.status = async (path = '/me', options) => (await browser.get(path, options)).status
  return browser
}

export const run = (app, script) => browserOf(app).run('/run', script)
export const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } })
