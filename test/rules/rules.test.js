import { expect } from 'chai'
import { problemOf } from '../support/app.js'
import { multipart } from '../support/http.js'
import { requestFiles, startWithRequest } from '../validation/request-app.js'

const ABSENT = undefined
const same = (...values) => values.map((value) => [value, value])
const uuid = '123e4567-e89b-12d3-a456-426614174000'

describe('rules', () => {
  // The rules, then pairs of what is sent and what is valid, then what is refused, then its first message.
  for (const [rules, passing, failing, message] of [
    ['required', same(' a ', '0'), [ABSENT, null, '', ' \t'], 'is required'],
    ['required|integer', same(0), [''], 'is required'],
    ['required|boolean', same(false), [null], 'is required'],
    ['required|array', same([0]), [[]], 'is required'],
    ['sometimes|required', same(ABSENT, 'a'), ['', null], 'is required'],
    [
      'string',
      [
        ['', ABSENT],
        [ABSENT, ABSENT],
      ],
      [1, true, [], {}],
      'must be a string',
    ],
    ['max:5', same('a'), [null], 'must not be null'],
    ['nullable|integer', [[' ', null], ...same(null, ABSENT)], ['a'], 'must be an integer'],
    [
      'integer|default:3',
      [
        [ABSENT, 3],
        ['', 3],
        [0, 0],
      ],
      [null],
      'must not be null',
    ],
    [
      'accepted',
      [
        ['YES', true],
        [1, true],
      ],
      [ABSENT, false, 'no', 'maybe'],
      'must be accepted',
    ],
    [
      'integer',
      [
        [' 42 ', 42],
        ['-7', -7],
        ['1.0', 1],
      ],
      [1.5, '1.00000000000000001', '0x10', '9007199254740993', 2 ** 53, true, [1]],
      'must be an integer',
    ],
    [
      'numeric',
      [
        ['1.5', 1.5],
        ['1e3', 1000],
        [-0.5, -0.5],
      ],
      ['1,5', 'NaN', 'Infinity', '1e999', '9007199254740993'],
      'must be a number',
    ],
    [
      'boolean',
      [
        ['on', true],
        [' Off ', false],
        [0, false],
        ['TRUE', true],
      ],
      [2, 'y'],
      'must be true or false',
    ],
    ['array', same([], [1, { a: null }]), ['abc', {}], 'must be a list'],
    ['object', same({ any: [1] }), [[], 'a'], 'must be an object'],
    ['file', [], ['a', { name: 'a', path: '/etc/passwd' }], 'must be a file'],
    [
      'email',
      [...same('a.b+c@example.com', 'jö@bücher.example'), [' a@example.com ', 'a@example.com']],
      ['a', 'a@b', 'a b@example.com', 'a@example.com\n', 'a@-x.com'],
      'must be a valid email address',
    ],
    [
      'url',
      same('https://example.com/é?a=1', 'http://localhost:3000'),
      ['example.com', 'javascript:alert(1)', 'ftp://a.b', 'http://', 'http://a b'],
      'must be a valid URL',
    ],
    ['uuid', same(uuid), [`urn:uuid:${uuid}`], 'must be a valid UUID'],
    [
      'date',
      same('2024-02-29'),
      ['2023-02-29', '01/02/2024'],
      'must be a valid date, written like 2024-01-31',
    ],
    [
      'datetime',
      same('2024-01-31T09:30:00.5+02:00', '2024-01-31T09:30'),
      ['2024-01-31', '2024-01-31T25:00'],
      'must be a valid date and time, written like 2024-01-31T09:30:00Z',
    ],
    [['regex:^(a|b){1,2}\\-$'], same('ab-'), ['abc'], 'is not in the expected format'],
    ['regex:/^abc$/i', same('ABC'), ['abcd'], 'is not in the expected format'],
    ['contains:.', same('a.b'), ['ab'], 'must contain "."'],
    ['does_not_contain:admin', same('user'), ['sysadmin'], 'must not contain "admin"'],
    ['in:a,1', same('a', '1', 1), ['A', 2], 'must be one of: a, 1'],
    ['integer|in:1,2', [['2', 2]], [3], 'must be one of: 1, 2'],
    ['not_in:a,1', same('b', 2), ['a', 1, '1'], 'has a value that is not allowed'],
    ['min:2', same('ab'), ['😀'], 'must be at least 2 characters'],
    ['size:1', same('😀'), ['ab'], 'must be exactly 1 character'],
    ['number|between:0,10000', [['10000', 10000]], [-0.1, '10001'], 'must be between 0 and 10000'],
    ['integer|max:100', same(100), [101], 'must be at most 100'],
    ['array|min:1', same(['a']), [[]], 'must have at least 1 item'],
    ['integer|custom:app.even', [['2', 2]], [-1], 'is invalid'],
  ]) {
    it(String(rules), async () => {
      const app = await startWithRequest({ body: { the_value: rules } })
      for (const [sent, valid] of passing) {
        const { json } = await app.post('/', { json: { the_value: sent, undeclared: 1 } })
        expect(json.body, JSON.stringify(json)).to.eql(valid === ABSENT ? {} : { the_value: valid })
      }
      for (const sent of failing) {
        const { status, json } = await app.post('/', { json: { the_value: sent } })
        const errors = { the_value: [`The the value field ${message}.`] }
        expect([status, json], JSON.stringify(sent)).to.eql([
          422,
          { message: 'The given data was invalid.', errors },
        ])
      }
    })
  }

  const failing = async (app, json) => Object.keys((await app.post('/', { json })).json.errors ?? {})

  it('compares fields with each other', async () => {
    const app = await startWithRequest({
      body: {
        password: 'confirmed',
        business: 'boolean',
        vat: 'required_if:business,true',
        street: '',
        city: 'required_with:street',
        'lines.*.kind': '',
        'lines.*.size': 'required_if:lines.*.kind,shoe,hat',
      },
    })
    expect(
      await failing(app, { password: 'a', password_confirmation: 'a', business: 'no', street: '' }),
    ).to.eql([])
    expect(
      await failing(app, {
        password: 'a',
        business: 'on',
        street: 'x',
        lines: [{ kind: 'book' }, { kind: 'hat' }],
      }),
    ).to.eql(['password', 'vat', 'city', 'lines.1.size'])
  })

  it('nests with dots and *, and drops what is not declared', async () => {
    const app = await startWithRequest({
      body: {
        'items.*.name': 'required',
        'ids.*': 'integer',
        'user.name': 'required',
        extra: 'object',
        'extra.a': 'required',
      },
    })
    const user = { name: 'u' }
    const { json } = await app.post('/', {
      json: { items: [{ name: 'a', admin: true }], ids: ['1', 2], user },
    })
    expect(json.body).to.eql({ items: [{ name: 'a' }], ids: [1, 2], user })
    expect(await failing(app, { items: [{ name: 'a' }, {}], ids: 'abc', extra: {} })).to.eql([
      'items.1.name',
      'ids',
      'user.name',
      'extra.a',
    ])
    expect(await failing(app, [])).to.eql(['body'])
  })

  it('nests a named request, also inside itself', async () => {
    const requests = {
      Address: { body: { city: 'required', forward: 'nested:Address' }, messages: { city: 'Which city?' } },
    }
    const app = await startWithRequest(
      {
        body: { to: 'required|nested:Address', from: 'nested:Address' },
        messages: { 'from.city': 'From where?' },
      },
      { requests },
    )
    expect((await app.post('/', { json: { to: { city: 'a', x: 1 } } })).json.body).to.eql({
      to: { city: 'a' },
    })
    expect((await app.post('/', { json: { to: { city: 'a', forward: {} }, from: {} } })).json.errors).to.eql({
      'to.forward.city': ['Which city?'],
      'from.city': ['From where?'],
    })
  })

  it('uses custom messages, as a form or as JSON', async () => {
    const request = {
      body: {
        email: 'required|email',
        password: 'required|min:8',
        'tags.*': 'max:1',
        n: 'integer|custom:app.even',
      },
      messages: {
        'email.email': 'Please provide a valid email address',
        password: 'Password must be at least 8 characters',
        'tags.*.max': ':attribute is long',
      },
    }
    const app = await startWithRequest('CreateUser', { requests: { CreateUser: request } })
    const errors = {
      email: ['Please provide a valid email address'],
      password: ['Password must be at least 8 characters'],
      'tags.0': ['tags.0 is long'],
      n: ['3 is odd on /'],
    }
    expect(
      (await app.post('/', { json: { email: 'x', password: 'short', tags: ['ab'], n: 3 } })).json.errors,
    ).to.eql(errors)
    expect((await app.post('/', { form: 'email=x&password=short&tags=ab&n=3' })).json.errors).to.eql(errors)
  })

  it('validates the query and headers', async () => {
    const app = await startWithRequest({
      query: { page: 'integer|default:1', 'tag.*': '', 'filter.on': 'boolean', age: 'integer' },
      headers: { 'X-Version': 'required|integer' },
    })
    const { json } = await app.get('/?tag=a&filter[on]=yes&age=%20&other=1', {
      headers: { 'x-version': '2' },
    })
    expect(json).to.eql({
      body: {},
      query: { page: 1, tag: ['a'], filter: { on: true } },
      headers: { 'X-Version': 2 },
    })
    expect((await app.get('/?page=x')).json.errors).to.have.all.keys('page', 'X-Version')
  })

  it('checks the kind and size of a file', async () => {
    const app = await startWithRequest({ body: { scan: 'mimes:jpg,pdf|max:1kb' } })
    const upload = async (content, name) =>
      (await app.post('/', await multipart([['scan', new Blob([content]), name]]))).json
    expect((await upload('%PDF-1.7', 'café.PDF')).body.scan).to.include({ name: 'café.PDF', size: 8 })
    expect((await upload('x', 'a.jpeg')).body.scan.name).to.equal('a.jpeg')
    expect((await upload('<script>', 'a.pdf')).errors.scan).to.eql([
      'The scan field must be a file of type: jpg, pdf.',
    ])
    expect((await upload('x'.repeat(1025), 'a.txt')).errors.scan[1]).to.equal(
      'The scan field must be at most 1 KB.',
    )
  })

  it('answers 403 unless authorize gives true', async () => {
    const app = await startWithRequest({ authorize: 'app.hasToken' })
    expect(await app.delete('/')).to.include({
      status: 403,
      text: '{"message":"This action is unauthorized."}',
    })
    expect((await app.delete('/', { headers: { 'x-admin-token': 'truthy' } })).status).to.equal(403)
    expect((await app.delete('/', { headers: { 'x-admin-token': 'x' } })).status).to.equal(200)
  })

  it('reports at most 100 errors', async () => {
    const app = await startWithRequest({ body: { 'rows.*.a': 'required', 'rows.*.b': 'required' } })
    expect(await failing(app, { rows: Array(300_000).fill({}) })).to.have.length(100)
  })

  it('takes arguments from the environment', async () => {
    const request = { body: { a: 'max:${LONGEST}' } }
    expect(await failing(await startWithRequest(request, {}, { env: { LONGEST: '1' } }), { a: 'ab' })).to.eql(
      ['a'],
    )
    expect(await problemOf(requestFiles(request), { env: { LONGEST: 'hunter2' } }))
      .to.include('BAD_RULE')
      .and.not.include('hunter2')
  })

  for (const [request, ...pieces] of [
    [{ body: { a: 'requird' } }, 'UNKNOWN_RULE', 'did you mean `required`?'],
    [{ body: { a: 'regex:^(yellow|purple)$' } }, 'UNKNOWN_RULE', 'as a list'],
    [{ body: { a: 'min' } }, 'BAD_RULE', '`min:8`'],
    [{ body: { a: 'min:x' } }, 'BAD_RULE', 'whole number'],
    [{ body: { a: 'between:5,1' } }, 'BAD_RULE', 'lower limit'],
    [{ body: { a: 'email:rfc' } }, 'BAD_RULE', 'takes no argument'],
    [{ body: { a: 'string|integer' } }, 'BAD_RULE', 'cannot be both'],
    [{ body: { a: 'integer|email' } }, 'BAD_RULE', 'type integer'],
    [{ body: { a: 'integer|default:x' } }, 'BAD_RULE', 'not of type integer'],
    [{ body: { a: 'regex:(' } }, 'BAD_RULE', 'regular expression'],
    [{ body: { kind: '', a: 'required_if:knid,x' } }, 'BAD_RULE', 'did you mean `kind`?'],
    [{ body: { a: 'string', 'a.b': '' } }, 'BAD_FIELD', 'inside `a`'],
    [{ body: { a: 'nested:Nope' } }, 'UNKNOWN_REQUEST', '`Nope`'],
    [{ body: { a: 'custom:app.evne' } }, 'UNKNOWN_HANDLER', '`app.even`?'],
    [{ body: { email: 'email' }, messages: { 'emial.email': 'x' } }, 'UNKNOWN_FIELD', '`email.email`?'],
    [{ body: { email: 'email' }, messages: { 'email.min': 'x' } }, 'UNKNOWN_FIELD', 'no rule `min`'],
    [{ body: {}, bodySchema: {} }, 'CONFLICTING_KEYS'],
    [{ bodySchema: { type: 'strng' } }, 'BAD_SCHEMA', '`type` must be one of'],
    [{ bodySchema: { requird: ['a'] } }, 'BAD_SCHEMA', 'requird'],
    [{ bodySchema: { $ref: 'other.json' } }, 'BAD_SCHEMA', 'other.json'],
    ['Nope', 'UNKNOWN_REQUEST'],
  ]) {
    it(`refuses ${JSON.stringify(request)} at load`, async () => {
      const files = requestFiles(request)
      const problems = await problemOf(files).catch((error) => error.message)
      for (const piece of pieces) expect(problems).to.include(piece)
    })
  }

  it('points at the rule itself', async () => {
    expect(await problemOf('requests:\n  A:\n    body:\n      a: required|emial')).to.match(
      /^routes.yaml:4:19 UNKNOWN_RULE/,
    )
  })
})

describe('bodySchema and querySchema', () => {
  const schema = {
    type: 'object',
    required: ['n'],
    properties: {
      n: { $ref: '#/$defs/count' },
      tags: { type: 'array', items: { type: 'string', format: 'email' } },
      on: { type: 'boolean', default: false },
    },
    $defs: { count: { type: 'integer', minimum: 1 } },
  }

  it('convert the text of forms and queries, and never JSON', async () => {
    const app = await startWithRequest({
      bodySchema: schema,
      querySchema: { ...schema, required: [] },
      messages: { 'n.minimum': 'Too few' },
    })
    const { json } = await app.post('/?n=&on=yes', { form: 'n=+2+&tags=a@example.com&extra=1' })
    expect([json.body, json.query]).to.eql([{ n: 2, tags: ['a@example.com'], on: false }, { on: true }])
    expect((await app.post('/', { json: { n: '2', tags: ['x'] } })).json.errors).to.eql({
      n: ['The n field must be of type integer.'],
      'tags.0': ['The tags.0 field must be a valid email.'],
    })
    expect((await app.post('/', { json: { n: 0 } })).json.errors).to.eql({ n: ['Too few'] })
    expect((await app.post('/')).json.errors).to.eql({ n: ['The n field is required.'] })
  })

  it('convert through composed schemas, and strip below a closed one', async () => {
    const ids = { anyOf: [{ type: 'array', items: { type: 'integer' } }, { type: 'null' }] }
    const app = await startWithRequest({
      querySchema: { allOf: [{ properties: { ids, v: { const: 2 } } }] },
      bodySchema: {
        additionalProperties: false,
        properties: { user: { properties: { price: { type: 'number', multipleOf: 0.01 } } } },
      },
    })
    const { json } = await app.post('/?ids=1&ids=2&v=2', { json: { user: { price: 19.99, admin: true } } })
    expect([json.query, json.body]).to.eql([{ ids: [1, 2], v: 2 }, { user: { price: 19.99 } }])
  })

  it('take any JSON value', async () => {
    const app = await startWithRequest({
      bodySchema: { type: ['array', 'null'], prefixItems: [{ type: 'integer' }] },
    })
    for (const value of [[1, 'a'], null])
      expect((await app.post('/', { json: value })).json.body).to.eql(value)
    expect((await app.post('/', { json: 'a' })).json.errors).to.have.all.keys('body')
  })
})
