import { expect } from 'chai'
import fc from 'fast-check'
import { multipart } from '../support/http.js'
import { startWithRequest } from './request-app.js'

const body = {
  name: 'required|max:30',
  age: 'nullable|integer|min:0',
  score: 'number',
  agree: 'boolean',
  'tags.*': 'string',
  'address.city': 'string',
  'items.*.count': 'required|integer',
  file: 'file',
}

function pairsOf(value, name) {
  if (typeof value !== 'object' || value === null) return [[name, String(value ?? '')]]
  return Object.entries(value).flatMap(([key, member]) => pairsOf(member, name ? `${name}[${key}]` : key))
}

describe('validation, on generated input', () => {
  it('gives the same result for JSON, a form and multipart', async () => {
    const app = await startWithRequest({ body })
    // A browser rewrites the line ends of a multipart form.
    const text = fc.oneof(
      fc.string({ unit: 'grapheme' }),
      fc.string({ unit: fc.constantFrom(...' &=+%[]a') }),
    )
    const data = fc.record(
      {
        name: text,
        age: fc.oneof(fc.integer({ min: -5, max: 200 }), fc.constantFrom(null, ' 42 ', 1.5)),
        score: fc.double({ min: -1e9, max: 1e9, noNaN: true }),
        agree: fc.boolean(),
        tags: fc.array(text, { minLength: 1, maxLength: 25, size: 'max' }),
        address: fc.record({ city: text }),
        items: fc.array(fc.record({ count: fc.nat(), admin: fc.boolean() }), { minLength: 1 }),
      },
      { requiredKeys: ['name'] },
    )
    const statuses = new Set()
    const property = fc.asyncProperty(data, async (sent) => {
      const pairs = pairsOf(sent)
      const asJson = await app.post('/', { json: sent })
      statuses.add(asJson.status)
      expect((await app.post('/', { form: String(new URLSearchParams(pairs)) })).json).to.eql(asJson.json)
      expect((await app.post('/', await multipart(pairs))).json).to.eql(asJson.json)
    })
    await fc.assert(property, { seed: 4, numRuns: 150 })
    expect([...statuses]).to.have.members([200, 422])
  })

  it('never answers 500', async () => {
    const app = await startWithRequest({ body, query: { 'q.*.a': 'integer' } })
    const keys = fc.constantFrom(
      'name',
      'age',
      'tags',
      'address',
      'city',
      'items',
      'count',
      'file',
      'q',
      'a',
      '0',
      '__proto__',
      'constructor',
      'prototype',
      'toString',
      'length',
      '',
    )
    const json = fc.anything({ key: keys, maxDepth: 3 }).map((value) => JSON.stringify(value) ?? '')
    const names = fc
      .array(keys, { minLength: 1, maxLength: 4 })
      .map(([head, ...rest]) => head + rest.map((key) => `[${key}]`).join(''))
    const form = fc
      .array(fc.tuple(names, fc.constantFrom('', '1', 'x', '%', '%ff', '%00')))
      .map((pairs) => pairs.map((pair) => pair.join('=')).join('&'))
    const parts = fc
      .array(
        fc.constantFrom(
          '--b\r\n',
          '--b--\r\n',
          'Content-Disposition: form-data; name="file"; filename="a"\r\n',
          'Content-Disposition: form-data\r\n',
          'Content-Type: text/plain; charset=x\r\n',
          '\r\n',
          'x',
        ),
      )
      .map((pieces) => pieces.join(''))
    const types = ['application/json', 'application/x-www-form-urlencoded', 'multipart/form-data; boundary=b']
    const fitting = fc.oneof(
      ...[json, form, parts].map((content, at) => fc.tuple(fc.constant(types[at]), content)),
    )
    const wild = fc.tuple(
      fc.constantFrom(...types, 'multipart/form-data', 'application/json; charset=utf-16', ';'),
      fc.uint8Array(),
    )
    const property = fc.asyncProperty(
      fc.oneof(fitting, fitting, wild),
      form,
      async ([type, content], query) => {
        const { status } = await app.post(`/?${query}`, {
          body: Buffer.from(content),
          headers: { 'content-type': type },
        })
        expect(status).to.be.oneOf([200, 400, 415, 422])
      },
    )
    await fc.assert(property, { seed: 5, numRuns: 600 })
    expect(Object.keys(Object.prototype)).to.eql([])
  })
})
