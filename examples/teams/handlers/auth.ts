import { createHash } from 'node:crypto'
import { hashPassword, html, json, Refusal, type Context, type Handler, type Rows } from 'waybill'
import { sendResetLink } from './_mail.js'

const RESET_FORM = `<!doctype html>
<meta name="viewport" content="width=device-width" />
<title>Choose a new password</title>
<form method="post">
  <label>New password <input name="password" type="password" autocomplete="new-password" minlength="8" required /></label>
  <button>Save</button>
</form>`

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
    if (!(await ctx.rateLimit(`reset ${stamp}`, { limit: 1, per: '1m' }))) return
    const options = { query: { stamp }, expiresIn: '1h' }
    await sendResetLink(user, ctx.signedRoute('auth.resetForm', { user }, options), ctx)
  }
  setImmediate(() => send().catch((err: unknown) => ctx.log.error({ err }, 'a reset link could not be sent')))
  return json({ message: 'If that address has an account, a link is on its way.' }).status(202)
}

/** It changes with the password and with the address, so a link works once, and only for the mailbox that got it. */
function stampOf(user: Rows['user']): string {
  return createHash('sha256').update([user.id, user.email, user.password].join('\n')).digest('base64url')
}

export function linkIsUnused({ params, query }: Context<'auth.resetForm' | 'auth.resetPassword'>): boolean {
  return query.stamp === stampOf(params.user)
}

export const resetForm: Handler<'auth.resetForm'> = () => html(RESET_FORM)

export const resetPassword: Handler<'auth.resetPassword'> = async ({
  params: { user },
  valid,
  models,
  auth,
}) => {
  const password = await hashPassword(valid.body.password)
  // Of two requests with one link, only the first still finds the old password.
  const unchanged = models.user.query().where({ id: user.id, email: user.email, password: user.password })
  if (!(await unchanged.update({ password })))
    throw new Refusal('unauthorized_action', 'This link has been used.')
  await auth.logoutEverywhere(user)
  return { message: 'Your password has been changed. Log in with it.' }
}
