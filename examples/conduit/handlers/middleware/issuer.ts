import { createHmac } from 'node:crypto'
import type { Middleware, Rows } from 'waybill'

declare module 'waybill' {
  interface State {
    /** Signs a token that the `jwt` middleware accepts. */
    issueToken: (user: Rows['user']) => string
  }
}

const SECONDS_A_DAY = 86_400

const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString('base64url')

/** Middleware, so that the manifest gives it the same secret as `jwt`. */
export function create({ secret, days }: { secret: string; days: number }): Middleware {
  const issueToken = ({ id }: Rows['user']): string => {
    const iat = Math.floor(Date.now() / 1000)
    const claims = { sub: String(id), iat, exp: iat + days * SECONDS_A_DAY }
    const signed = `${encode({ alg: 'HS256', typ: 'JWT' })}.${encode(claims)}`
    return `${signed}.${createHmac('sha256', secret).update(signed).digest('base64url')}`
  }
  return ({ state }, next) => {
    state.issueToken = issueToken
    return next()
  }
}
