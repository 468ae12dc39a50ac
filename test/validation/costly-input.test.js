import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { itQuickly } from '../support/quickly.js'
import { requestFiles, startWithRequest } from './request-app.js'

// Handled naively, each of these takes minutes or gigabytes.
describe('input that is within the limits, but costly', () => {
  itQuickly('asks nothing about the items of a list that is too long', async () => {
    const app = await startApp({
      ...requestFiles({ body: { ids: 'array|max:10', 'ids.*': 'integer|custom:never.called' } }),
      'handlers/never.ts': 'export const called = () => { throw new Error() }',
    })
    expect((await app.post('/', { json: { ids: Array(11).fill(1) } })).json.errors).to.have.all.keys('ids')
  })

  itQuickly('decides a condition once for all items', async () => {
    const app = await startWithRequest({ body: { kind: 'string', 'items.*.x': 'required_if:kind,a' } })
    expect(
      (await app.post('/', { json: { kind: ' '.repeat(500_000), items: Array(150_000).fill({}) } })).status,
    ).to.equal(200)
  })

  itQuickly('shortens a huge key in its errors', async () => {
    const app = await startWithRequest({ body: { meta: 'object', 'meta.*.*': 'integer' } })
    const { status, bytes } = await app.post('/', {
      json: { meta: { ['k'.repeat(900_000)]: Array(100).fill('x') } },
    })
    expect([status, bytes.length < 100_000]).to.eql([422, true])
  })

  itQuickly('follows one branch of a recursive schema', async () => {
    const branch = (op) => ({ properties: { op: { const: op }, args: { items: { $ref: '#' } } } })
    const app = await startWithRequest({ bodySchema: { oneOf: [branch('and'), branch('or')] } })
    const nested = (leaf) =>
      Array(31)
        .fill()
        .reduce((inner) => ({ op: 'or', args: [inner] }), { op: leaf })
    expect([
      (await app.post('/', { json: nested('and') })).status,
      (await app.post('/', { json: nested('xor') })).status,
    ]).to.eql([200, 422])
  })

  itQuickly('checks uniqueItems, url and const', async () => {
    const properties = { items: { uniqueItems: true }, link: { format: 'url' }, fixed: { const: { a: 1 } } }
    const app = await startWithRequest({ bodySchema: { properties } })
    const status = async (json) => (await app.post('/', { json })).status
    expect(await status({ items: Array.from({ length: 50_000 }, (_, valueOf) => ({ valueOf })) })).to.equal(
      200,
    )
    expect(
      await status({
        items: [
          { a: 1, b: 2 },
          { b: 2, a: 1 },
        ],
      }),
    ).to.equal(422)
    expect(await status({ link: `http://${'a:'.repeat(100_000)}` })).to.equal(422)
    expect(await status({ fixed: { valueOf: 1 } })).to.equal(422)
  })
})
