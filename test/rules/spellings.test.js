import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { itQuickly } from '../support/quickly.js'
import { requestFiles, startWithRequest } from '../validation/request-app.js'

/** Tries values of the field `a`, and gives those that pass. */
async function passing(request, values) {
  const app = await startWithRequest(request)
  const answers = await Promise.all(values.map((a) => app.post('/', { json: { a } })))
  expect(answers.map(({ status }) => status).filter((status) => status !== 200 && status !== 422)).to.eql([])
  return values.filter((_, at) => answers[at].status === 200)
}

describe("Laravel's spellings of rules", () => {
  for (const [rule, good, bad] of [
    ['not_in:"admin","root"', ['ann'], ['admin', 'root']],
    ['in:"a,b",c, "say ""hi""" ,5"', ['a,b', 'c', 'say "hi"', '5"'], ['a', '"a']],
    ['regex:#^[a-z/]+$#', ['a/c'], ['ABC']],
    ['regex:~^abc$~iD', ['ABC'], ['abcd']],
    ['regex:{^\\d{2}$}', ['12'], ['123']],
    ['regex:(^a$)i', ['A'], ['b']],
    ['regex:|^a$|', ['a'], ['b']],
    ['regex:/^[\\pL\\s\\-]+$/u', ['Zoë-Ann Ng'], ['R2', 'p{L}']],
    ['regex:/^[\\p{L}\\_\\w-.]+$/', ['é_-.'], ['{']],
    ['regex:/\\A[[:alpha:]][^[:space:]]*\\z/', ['a1'], ['1a', 'a b']],
    ['regex:/^\\p{Han}\\x{00e9}\\h\\Q$.\\E$/u', ['字é $.'], ['字é $x']],
    ['regex:/^ (?P<n>\\d) - (?P=n) $ # twice/x', ['1-1'], ['1-2']],
    ['regex:{.*}', ['{a}'], ['a']],
    ['regex:@.+@', ['@a@'], ['a']],
    ['regex:/en/US', ['/en/US'], ['en']],
    ['regex:/^[^]]+$/', ['ab'], ['a]']],
    ['in:"a,b', ['"a', 'b'], ['a,b']],
    ['not_in:u\u0308ber', ['uber'], ['u\u0308ber', '\u00fcber']],
    ['does_not_contain:u\u0308', ['u'], ['xu\u0308', 'x\u00fc']],
    ['regex:^\u2126$', ['\u2126'], ['\u03a9']],
    ['regex:(?i)^a$', ['A'], ['b']],
    ['regex:^#[0-9a-f]{6}$', ['#00ff00'], ['00ff00']],
    ['regex:(a)|(b)s', ['bs'], ['b']],
    ['regex:/api/users', ['/api/users/1'], ['api']],
  ]) {
    it(rule, async () => expect(await passing({ body: { a: [rule] } }, [...good, ...bad])).to.eql(good))
  }

  for (const pattern of ['/a++/', '/(?>a)/', '/a\\Kb/', '/[[:nope:]]/', '/\\p{Nope}/']) {
    it(`refuses ${pattern} at load`, async () => {
      expect(await problemOf(requestFiles({ body: { a: [`regex:${pattern}`] } }))).to.include('BAD_RULE')
    })
  }

  it('warns of a pattern whose outer marks may be delimiters or text', async () => {
    const app = await startWithRequest({
      body: { a: ['regex:#[0-9]+#'], b: ['regex:#^[0-9]+#'], c: ['regex:/[0-9]/'] },
    })
    const warnings = app.logs.flatMap(({ diagnostics = [] }) => diagnostics)
    expect(warnings.map(({ code, message }) => `${code} ${message}`)).to.eql([
      "AMBIGUOUS_RULE `regex:#[0-9]+#`: its outer marks are read as PHP's delimiters",
    ])
  })

  it('reads quoted values in `required_if`', async () => {
    const request = { body: { a: 'string', b: 'required_if:a,"x,y"' } }
    expect(await passing(request, ['x,y', 'x'])).to.eql(['x'])
  })

  it('takes an `array` with members for an object', async () => {
    const app = await startWithRequest({
      body: { user: 'required|array', 'user.name': 'string', 'rows.*': 'array', 'rows.*.id': 'integer' },
    })
    const expected = { user: { name: 'Ann' }, rows: [{ id: 1 }] }
    expect(
      (await app.post('/', { json: { ...expected, user: { name: 'Ann', admin: true } } })).json.body,
    ).to.eql(expected)
    expect((await app.post('/', { form: 'user[name]=Ann&rows[0][id]=1' })).json.body).to.eql(expected)
    expect((await app.post('/', { json: { user: 'Ann' } })).status).to.equal(422)
  })
})

describe('a pattern that is slow on some texts', () => {
  // The first takes seconds on such a text, and the second for ever.
  const [QUADRATIC, EXPONENTIAL] = ['\\S+@\\S+', '^(\\w+\\s?)*$']
  const LONG = 'a'.repeat(900_000)

  for (const [name, request, text] of [
    ['after max', { body: { a: ['max:100', `regex:${QUADRATIC}`] } }, LONG],
    ['before max', { body: { a: [`regex:${EXPONENTIAL}`, 'max:10'] } }, `${'a'.repeat(60)}!`],
    ['alone', { body: { a: [`regex:${QUADRATIC}`] } }, LONG],
    ['with nested repeats', { body: { a: [`regex:${EXPONENTIAL}`] } }, `${'a'.repeat(60)}!`],
    ['with many repeats, on a short text', { body: { a: ['regex:.*a.*a.*a.*a.*a.*b'] } }, 'a'.repeat(480)],
    ['on each item', { body: { 'a.*': [`regex:${QUADRATIC}`] } }, Array(20).fill(LONG.slice(0, 45_000))],
    ['beside maxLength', { bodySchema: { properties: { a: { pattern: QUADRATIC, maxLength: 100 } } } }, LONG],
    ['under not', { bodySchema: { properties: { a: { not: { pattern: QUADRATIC } } } } }, `${LONG} a@b`],
    [
      'on a key',
      { bodySchema: { properties: { a: { patternProperties: { [QUADRATIC]: false } } } } },
      { [LONG]: 1 },
    ],
  ]) {
    itQuickly(`is given up with a 422: ${name}`, async () =>
      expect(await passing(request, [text])).to.eql([]),
    )
  }

  it('still passes a long text that fits, and still tells of both mistakes in a short one', async () => {
    const app = await startWithRequest({ body: { a: ['regex:^a+$'], b: ['max:2', 'regex:^a+$'] } })
    expect((await app.post('/', { json: { a: LONG, b: 'bbb' } })).json.errors).to.eql({
      b: ['The b field must be at most 2 characters.', 'The b field is not in the expected format.'],
    })
  })
})

describe('JSON Schema', () => {
  const start = (schema) =>
    startApp({
      ...requestFiles({}),
      'routes.yaml': `routes: [{ post: /, handler: app.valid, request: { bodySchema: ${schema} } }]`,
    })

  for (const [schema, good, bad] of [
    [
      '{ type: integer, minimum: -9223372036854775808, maximum: 9223372036854775807 }',
      ['1'],
      ['1.5', '9223372036854775808'],
    ],
    ['{ enum: [9007199254740993, a] }', ['9007199254740993', '"a"'], ['9007199254740992']],
    ['{ $ref: "#count", $defs: { a: { $anchor: count, type: integer } } }', ['1'], ['"a"']],
    [
      '{ properties: { a: { $id: "urn:inner", $ref: "#/$defs/n", $defs: { n: { type: integer } } } }, $defs: { n: { type: string } } }',
      ['{"a":1}'],
      ['{"a":"x"}'],
    ],
    [
      '{ $id: "https://example.com/a/root", items: { $ref: leaf }, $defs: { l: { $id: leaf, type: integer } } }',
      ['[1]'],
      ['["x"]'],
    ],
    [
      '{ $schema: "http://json-schema.org/draft-07/schema#", items: { $ref: "#/definitions/n" }, definitions: { n: { type: integer } } }',
      ['[1]'],
      ['["x"]'],
    ],
    ['{ multipleOf: 1048576 }', ['3145728', '0'], ['1048577']],
    ['{ multipleOf: 0.01 }', ['1234567890.12', '19.99', '-0.07', '1e21'], ['0.015', '1.0000000001', '1e-9']],
    ['{ properties: { a: { type: string, default: null } } }', ['{}', '{"a":"x"}'], ['{"a":null}']],
    [
      '{ type: array, items: { $dynamicRef: "#item" }, $defs: { a: { $dynamicAnchor: item, type: integer } } }',
      ['[1]'],
      ['["x"]', '[[]]'],
    ],
    ['{ $dynamicAnchor: node, type: array, items: { $dynamicRef: "#node" } }', ['[[],[[]]]'], ['[1]']],
    [
      '{ if: { properties: { a: { const: 1 } } }, unevaluatedProperties: false }',
      ['{"a":1}'],
      ['{"a":2}', '{"a":1,"b":1}'],
    ],
    [
      '{ if: { properties: { a: { const: 1 } }, required: [a] }, else: { properties: { b: true } }, unevaluatedProperties: false }',
      ['{"a":1}', '{"b":1}'],
      ['{"a":2,"b":1}'],
    ],
    [
      '{ properties: { a: true }, dependentSchemas: { b: { properties: { b: true } } }, unevaluatedProperties: false }',
      ['{"a":1}', '{"b":1}'],
      ['{"c":1}'],
    ],
    [
      '{ patternProperties: { b: true }, anyOf: [{ properties: { b: { const: 1 } } }, true] }',
      ['{"b":2}'],
      [],
    ],
    ['{ allOf: [{ prefixItems: [{ const: 1 }] }], unevaluatedItems: false }', ['[1]'], ['[2]', '[1,1]']],
  ]) {
    it(schema, async () => {
      const app = await start(schema)
      const headers = { 'content-type': 'application/json' }
      const statuses = await Promise.all(
        [...good, ...bad].map(async (body) => (await app.post('/', { headers, body })).status),
      )
      expect(statuses).to.eql([...good.map(() => 200), ...bad.map(() => 422)])
    })
  }

  for (const [schema, words] of [
    ['{ $schema: "http://json-schema.org/draft-07/schema#", items: [{ type: integer }] }', 'read as 2020-12'],
    ['{ $ref: "#/$defs/a", $defs: { a: { allOf: [{ $ref: "#" }] } } }', 'leads back to itself'],
    [
      '{ $defs: { a: { $id: a, $dynamicAnchor: n, items: { $dynamicRef: "#n" } }, b: { $id: b, $dynamicAnchor: n } } }',
      '`$dynamicRef`',
    ],
    ['{ if: { prefixItems: [{ const: 1 }] }, unevaluatedItems: false }', '`unevaluatedItems`'],
    ['{ contains: true, unevaluatedItems: false }', '`unevaluatedItems`'],
  ]) {
    it(`is refused at load: ${schema}`, async () => {
      expect(await start(schema).catch((error) => error.message))
        .to.include('BAD_SCHEMA')
        .and.include(words)
    })
  }

  it('warns of a default that breaks its own schema, and fills in the others', async () => {
    const app = await start(
      '{ properties: { a: { type: integer, default: "1" }, b: { default: {}, properties: { c: { default: 2 }, d: { type: string, default: null } } } } }',
    )
    expect((await app.post('/', { json: {} })).json.body).to.eql({ b: { c: 2 } })
    expect(app.logs.flatMap(({ diagnostics }) => diagnostics.map(({ code }) => code))).to.eql([
      'UNUSABLE_DEFAULT',
    ])
  })

  it('names a field that starts with an underscore', async () => {
    const app = await start('{ required: [_id, __v, first_name] }')
    expect(Object.values((await app.post('/', { json: {} })).json.errors).flat()).to.eql(
      ['_id', '__v', 'first name'].map((name) => `The ${name} field is required.`),
    )
  })
})
