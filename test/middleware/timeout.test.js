import { expect } from 'chai'
import { startApp } from '../support/app.js'

const TOO_LONG = { error: 'The request took too long' }

/** What each handler does once its time is up. */
const LATE = {
  body: `ctx.status = 200; ctx.type = 'html'; ctx.body = 'late'`,
  redirect: `ctx.redirect('/elsewhere')`,
  error: `throw new Error('late')`,
  headers: `ctx.type = 'png'; await new Promise(() => {})`,
  unending: `ctx.status = 200; ctx.body = 'late'; await new Promise(() => {})`,
}

/** `afterwards` is what the middleware around the `timeout` does when `next()` has returned. */
function startWith(afterwards) {
  const middleware = ['outer', { timeout: { after: '20ms' } }]
  const routes = Object.keys(LATE).map((name) => ({ get: `/${name}`, handler: `app.${name}`, middleware }))
  const handlers = Object.entries(LATE).map(
    ([name, code]) => `export async function ${name}(ctx) { await once(ctx.signal, 'abort'); ${code} }`,
  )
  return startApp({
    'routes.yaml': JSON.stringify({ routes }),
    'handlers/app.ts': `import { once } from 'node:events'\n${handlers.join('\n')}`,
    'handlers/middleware/outer.ts': `
      const wait = async () => { for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate) }
      export default async (ctx, next) => { await next(); ${afterwards} }`,
  })
}

describe('the 503 of `timeout`, while middleware around it still waits,', () => {
  it('is not replaced by the handler', async () => {
    const app = await startWith(`await wait(); ctx.set('X-Outer', 'kept')`)
    for (const name of Object.keys(LATE)) {
      const { status, json, headers } = await app.get(`/${name}`)
      expect([status, json, headers.location], name).to.eql([503, TOO_LONG, undefined])
      expect(headers).to.include({ 'x-outer': 'kept', 'content-type': 'application/json; charset=utf-8' })
    }
  })

  it('can be reshaped by that middleware, before and after it waits', async () => {
    const app = await startWith(`ctx.body = { early: ctx.body }; await wait(); ctx.body = { late: ctx.body }`)
    for (const name of Object.keys(LATE)) {
      const { status, json } = await app.get(`/${name}`)
      expect([status, json], name).to.eql([503, { late: { early: TOO_LONG } }])
    }
  })
})
