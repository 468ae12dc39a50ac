// The files that `waybill make:auth` writes.

const USERS_TABLE = `
  // Rolling back leaves this table, which may be older than this migration.
  if (await knex.schema.hasTable('users')) return
  await knex.schema.createTable('users', (table) => {
    table.increments('id')
    table.string('email').notNullable().unique()
    table.string('password').notNullable()
  })
`

export function authMigration({ withUsers }: { withUsers: boolean }): string {
  return `import type { Knex } from 'waybill'

export async function up(knex: Knex): Promise<void> {
  // Each row is found by the hash of a secret, and knows its user by table and key.
  const common = (table: Knex.CreateTableBuilder): void => {
    table.string('id', 64).notNullable().primary()
    table.string('user_table')
    table.string('user_key').index()
    table.bigInteger('expires_at').index()
  }
  await knex.schema.createTable('waybill_sessions', (table) => {
    common(table)
    table.text('data', 'mediumtext').notNullable()
    table.integer('version').notNullable()
  })
  await knex.schema.createTable('waybill_tokens', (table) => {
    common(table)
    table.string('name')
    table.bigInteger('created_at').notNullable()
  })
${withUsers ? USERS_TABLE : ''}}

export async function down(knex: Knex): Promise<void> {
  await knex.schema.dropTable('waybill_tokens')
  await knex.schema.dropTable('waybill_sessions')
}
`
}

export function authManifest({ withModel }: { withModel: boolean }): string {
  return `auth: { model: user }
${withModel ? '\nmodels:\n  user: { table: users }\n' : ''}
middlewareGroups:
  # One budget for all routes that take a password or send a link. A right password does not use it up.
  authAttempts: [{ throttle: { limit: 10, per: 1m, key: auth } }]
  failedLogins: [{ throttle: { limit: 10, per: 1m, key: auth, count: failures } }]

requests:
  SignUp:
    body:
      email: required|email
      password: required|between:8,200
  LogIn:
    body:
      email: required|max:255
      password: required|max:200

routes:
  - group: /
    name: auth
    routes:
      - { post: /register, name: register, handler: auth.register, request: SignUp, middleware: [authAttempts, guest] }
      - { post: /login, name: login, handler: auth.login, request: LogIn, middleware: [failedLogins, guest] }
      - { post: /tokens, name: createToken, handler: auth.createToken, request: LogIn, middleware: failedLogins }

      - group: /
        middleware: [{ auth: { via: [token, session] } }]
        routes:
          - { get: /me, name: me, handler: auth.me }
          - { post: /logout, name: logout, handler: auth.logout }

      - post: /forgot-password
        name: forgotPassword
        handler: auth.forgotPassword
        middleware: authAttempts
        request: { body: { email: required|email } }

      - group: /reset-password/{user}
        middleware: [authAttempts, signed, { headers: { Cache-Control: no-store, Referrer-Policy: same-origin } }]
        authorize: auth.linkIsUnused
        routes:
          - { get: /, name: resetForm, handler: auth.resetForm }
          - post: /
            name: resetPassword
            handler: auth.resetPassword
            request: { body: { password: 'required|between:8,200' } }
`
}

export const AUTH_TESTS = `x-ann: &ann { email: ann@example.com, password: correct horse }

tests:
  - name: A stranger is nobody
    get: /me
    expect: { status: 401 }
    gate: true

  - name: Sign up, log out and log in
    steps:
      - { post: /register, json: *ann, expect: { status: 201, json: { email: ann@example.com } } }
      - { post: /logout, expect: { status: 204 } }
      - { get: /me, expect: { status: 401 } }
      - { post: /login, json: { <<: *ann, password: wrong horse }, expect: { status: 422 } }
      - { post: /login, json: *ann, expect: { status: 200 } }
      - { get: /me, expect: { json: { email: ann@example.com } } }

  - name: A token works until it logs out
    steps:
      - { post: /register, json: *ann, expect: { status: 201 } }
      - { post: /logout, expect: { status: 204 } }
      - { post: /tokens, json: *ann, expect: { status: 201 }, capture: { token: json.token } }
      - { get: /me, headers: &token { Authorization: 'Bearer {{token}}' }, expect: { status: 200 } }
      - { post: /logout, headers: *token, expect: { status: 204 } }
      - { get: /me, headers: *token, expect: { status: 401 } }

  - name: A reset tells nobody who has an account, and needs its link
    steps:
      - { post: /register, json: *ann, expect: { status: 201 }, capture: { id: json.id } }
      - { post: /forgot-password, json: { email: ann@example.com }, expect: { status: 202 } }
      - { post: /forgot-password, json: { email: nobody@example.com }, expect: { status: 202 } }
      - { get: '/reset-password/{{id}}', expect: { status: 403 } }
      - { post: '/reset-password/{{id}}', json: { password: taken over }, expect: { status: 403 } }
`

export const AUTH_HANDLERS = `import { createHash } from 'node:crypto'
import { hashPassword, html, json, Refusal, type Context, type Handler, type Rows } from 'waybill'
import { sendResetLink } from './_mail.js'

const RESET_FORM = \`<!doctype html>
<meta name="viewport" content="width=device-width" />
<title>Choose a new password</title>
<form method="post">
  <label>New password <input name="password" type="password" autocomplete="new-password" minlength="8" required /></label>
  <button>Save</button>
</form>\`

function wrongEmail(message: string): Refusal {
  const failures = [{ field: 'email', rule: 'custom', message }]
  return new Refusal('validation_failed', 'The given data was invalid.', { failures })
}

/** The same for an unknown address as for a wrong password. */
const wrongLogin = (): Refusal => wrongEmail('The email address or the password is wrong.')

/** Other routes may have stored capitals, so two accounts can differ by case alone. The spelling that was typed wins. */
async function userWith(email: string, models: Context['models']): Promise<Rows['user'] | undefined> {
  const lower = email.toLowerCase()
  const users = await models.user.query().where({ email }).orWhereRaw('lower(email) = ?', [lower])
  return users.find((user) => user.email === email) ?? users.find((user) => user.email === lower) ?? users[0]
}

export const register: Handler<'auth.register'> = async ({ valid, models, auth }) => {
  const email = valid.body.email.toLowerCase()
  if (await userWith(email, models)) throw wrongEmail('The email has already been taken.')
  const user = await models.user.create({ email, password: await hashPassword(valid.body.password) })
  await auth.login(user)
  return json(user).status(201)
}

export const login: Handler<'auth.login'> = async ({ valid, auth }) => {
  const user = await auth.attempt(valid.body.email.trim(), valid.body.password)
  if (!user) throw wrongLogin()
  return user
}

export const createToken: Handler<'auth.createToken'> = async ({ valid, models, auth }) => {
  const user = await auth.verify(valid.body.email.trim(), valid.body.password)
  if (!user) throw wrongLogin()
  const token = await auth.createToken(user, { expiresIn: '30d' })
  // A reset that came just now has missed this token, so nobody may be given it.
  if ((await models.user.find(user.id))?.password !== user.password) throw wrongLogin()
  return json({ token }).status(201)
}

export const me: Handler<'auth.me'> = ({ user }) => user

/** Ends the session or the token with which it is asked. */
export const logout: Handler<'auth.logout'> = ({ auth }) => auth.logout()

/** Answers before it looks, so that neither the answer nor its time tells who has an account. */
export const forgotPassword: Handler<'auth.forgotPassword'> = (ctx) => {
  const send = async (): Promise<void> => {
    const user = await userWith(ctx.valid.body.email, ctx.models)
    if (!user) return
    const stamp = stampOf(user)
    // One mail a minute, however many clients ask for it.
    if (!(await ctx.rateLimit(\`reset \${stamp}\`, { limit: 1, per: '1m' }))) return
    const options = { query: { stamp }, expiresIn: '1h' }
    await sendResetLink(user, ctx.signedRoute('auth.resetForm', { user }, options), ctx)
  }
  setImmediate(() => send().catch((err: unknown) => ctx.log.error({ err }, 'a reset link could not be sent')))
  return json({ message: 'If that address has an account, a link is on its way.' }).status(202)
}

/** It changes with the password and with the address, so a link works once, and only for the mailbox that got it. */
function stampOf(user: Rows['user']): string {
  return createHash('sha256').update([user.id, user.email, user.password].join('\\n')).digest('base64url')
}

export function linkIsUnused({ params, query }: Context<'auth.resetForm' | 'auth.resetPassword'>): boolean {
  return query.stamp === stampOf(params.user)
}

export const resetForm: Handler<'auth.resetForm'> = () => html(RESET_FORM)

export const resetPassword: Handler<'auth.resetPassword'> = async ({ params: { user }, valid, models, auth }) => {
  const password = await hashPassword(valid.body.password)
  // Of two requests with one link, only the first still finds the old password.
  const unchanged = models.user.query().where({ id: user.id, email: user.email, password: user.password })
  if (!(await unchanged.update({ password }))) throw new Refusal('unauthorized_action', 'This link has been used.')
  await auth.logoutEverywhere(user)
  return { message: 'Your password has been changed. Log in with it.' }
}
`

export const AUTH_MAIL = `import type { Context, Rows } from 'waybill'

/**
 * Fill this in: send the link to \`user.email\`. Put your site's own address before \`path\`, and never the
 * request's Host, which the client chooses.
 */
export async function sendResetLink(user: Rows['user'], path: string, { env, log }: Pick<Context, 'env' | 'log'>): Promise<void> {
  // Whoever reads the link can take over the account, so \`serve\` never logs it.
  if (env.WAYBILL_DEV === 'true') log.info({ path }, \`the reset link for \${user.email} is \${path}\`)
  else log.warn({}, 'no reset link was sent: fill in \`sendResetLink\` in _mail.ts')
}
`
