import type { Context, Rows } from 'waybill'

/**
 * Fill this in: send the link to `user.email`. Put your site's own address before `path`, and never the
 * request's Host, which the client chooses.
 */
export async function sendResetLink(
  user: Rows['user'],
  path: string,
  { env, log }: Pick<Context, 'env' | 'log'>,
): Promise<void> {
  // Whoever reads the link can take over the account, so `serve` never logs it.
  if (env.WAYBILL_DEV === 'true') log.info({ path }, `the reset link for ${user.email} is ${path}`)
  else log.warn({}, 'no reset link was sent: fill in `sendResetLink` in _mail.ts')
}
