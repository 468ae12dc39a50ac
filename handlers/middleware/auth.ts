import { json, type Middleware } from 'waybill'
import { verifyPassword } from '../_passwords.js'

declare module 'waybill' {
  interface State {
    userId?: number | bigint
  }
}

/** HTTP Basic, with the email as the user name: `curl -u author@example.com:password`. */
const auth: Middleware = async (ctx, next) => {
  const encoded = /^Basic (.+)$/i.exec(ctx.get('Authorization'))?.[1] ?? ''
  const [, email, password] = /^([^:\0]+):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString()) ?? []
  const user = email ? await ctx.models.user.query().where({ email }).first() : undefined
  if (!password || !(await verifyPassword(password, user?.password))) {
    return json({ error: 'Unauthorized' }).status(401).header('WWW-Authenticate', 'Basic realm="blog"')
  }
  ctx.state.userId = user?.id
  return next()
}

export default auth
