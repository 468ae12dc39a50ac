import { randomUUID } from 'node:crypto'
import { expect } from 'chai'
import fc from 'fast-check'
import { browserOf, startAccounts } from '../accounts/app.js'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { describeWithVariable } from '../support/needs.js'

const LIMIT = 3
const FILES = {
  'routes.yaml': `
    routes:
      - { get: /, handler: a.run, middleware: { throttle: { limit: ${LIMIT}, per: 1h, by: 'header:X-Client', count: failures } } }
      - { get: /once, handler: a.once }
  `,
  'handlers/a.ts': `
    import { json, redirect } from 'waybill'
    export function run(ctx) {
      const { outcome } = ctx.query
      if (outcome === 'throws') throw new Error('no')
      if (outcome === 'is known') ctx.user = { id: 1 }
      return Number(outcome) ? json({}).status(Number(outcome)) : redirect.to('/')
    }
    export const once = async ({ rateLimit, query }) => [await rateLimit(query.key, { limit: 1, per: 3600 })]
  `,
}
/** By outcome, its status and whether it is a failure. */
const OUTCOMES = {
  200: [200, false],
  'is known': [302, true],
  422: [422, true],
  throws: [500, true],
  'goes back': [302, true],
}

function itCounts(start, tag = '') {
  it(`refuses a client exactly when it has failed as often as the limit${tag}`, async () => {
    const app = await start()
    const property = fc.asyncProperty(
      fc.array(fc.constantFrom(...Object.keys(OUTCOMES)), { minLength: 6 }),
      async (outcomes) => {
        const headers = { 'x-client': randomUUID() }
        let failures = 0
        for (const outcome of outcomes) {
          const [status, isFailure] = OUTCOMES[outcome]
          expect((await app.get(`/?outcome=${encodeURI(outcome)}`, { headers })).status).to.equal(
            failures < LIMIT ? status : 429,
          )
          failures += isFailure
        }
      },
    )
    await fc.assert(property, { seed: 20, numRuns: 15 })

    const [one, other] = [randomUUID(), randomUUID()]
    const allowed = []
    for (const key of [one, one, other, one]) allowed.push(...(await app.get(`/once?key=${key}`)).json)
    expect(allowed, '`ctx.rateLimit`').to.eql([true, false, true, false])
  })
}

describe('a throttle of failures', () => {
  itCounts(() => startApp(FILES))

  it('lets a crowd log in at once through routes with one budget, and stops a burst of guesses', async () => {
    const route = (path) =>
      `{ post: ${path}, handler: form.logIn, middleware: { throttle: { limit: 2, per: 1h, count: failures, key: login } } }`
    const app = await startAccounts({
      'manifests/form.yaml': `routes: [${route('/a')}, ${route('/b')}]`,
      'handlers/form.ts': `
        import { redirect } from 'waybill'
        export async function logIn({ auth, query }) {
          if (query.right) await auth.login('ann')
          return redirect.to('/')
        }`,
    })
    const burst = async (query) => {
      const answers = await Promise.all(
        [...'abababab'].map((path) => browserOf(app).post(`/${path}${query}`)),
      )
      return answers.map(({ status }) => status).sort()
    }
    expect(await burst('?right=1')).to.eql(Array(8).fill(302))
    expect(await burst('')).to.eql([302, 302, ...Array(6).fill(429)])
  })

  describe('on two workers', () => itCounts(() => serve(makeFolder(FILES), ['--workers', '2']), ' @long'))
  describeWithVariable('TEST_REDIS_URL', 'with Redis', (REDIS_URL) =>
    itCounts(() => startApp(FILES, { env: { REDIS_URL } })),
  )
})
