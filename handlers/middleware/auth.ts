import { json, type Middleware } from 'waybill'

/** HTTP Basic, in place of the built-in `auth`, with the email as the user name: `curl -u author@example.com:password`. */
const auth: Middleware = async (ctx, next) => {
  const encoded = /^Basic (.+)$/i.exec(ctx.get('Authorization'))?.[1] ?? ''
  const [, email, password] = /^([^:]+):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString()) ?? []
  ctx.user = email && password ? await ctx.auth.verify(email, password) : undefined
  if (ctx.user) return next()
  return json({ error: 'Unauthorized' }).status(401).header('WWW-Authenticate', 'Basic realm="blog"')
}

export default auth
