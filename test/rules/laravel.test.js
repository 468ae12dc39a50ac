import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { afterTest } from '../support/hooks.js'
import { multipart } from '../support/http.js'
import { until } from '../support/wait.js'
import { itQuickly } from '../support/quickly.js'
import { requestFiles, startWithRequest } from '../validation/request-app.js'

/** The fields of a form that sends the same as this JSON. */
function fieldsOf(value, name) {
  if (typeof value !== 'object' || value === null) return [[name, String(value ?? '')]]
  return Object.entries(value).flatMap(([key, item]) => fieldsOf(item, name ? `${name}[${key}]` : key))
}

const ENCODINGS = {
  json: (json) => ({ json }),
  form: (data) => ({ form: `${new URLSearchParams([['other', '1'], ...fieldsOf(data)])}` }),
}

/**
 * Serves all cases from one app. Each is the rules, the inputs that pass and those that fail. Rules as text are
 * those of the field `a`, and the inputs are then its values.
 */
async function expectVerdicts(cases, encodings = ['json', 'form']) {
  const isShort = (rules) => typeof rules === 'string'
  const routes = cases.map(([rules], at) => ({
    post: `/${at}`,
    handler: 'app.valid',
    request: { body: isShort(rules) ? { a: rules } : rules },
  }))
  const app = await startApp({ ...requestFiles({}), 'routes.yaml': JSON.stringify({ routes }) })
  const wrong = []
  for (const [at, [rules, good, bad]] of cases.entries()) {
    for (const input of [...good, ...bad]) {
      for (const encoding of encodings) {
        const { status } = await app.post(
          `/${at}`,
          ENCODINGS[encoding](isShort(rules) ? { a: input } : input),
        )
        if (status !== (good.includes(input) ? 200 : 422))
          wrong.push(JSON.stringify([rules, input, encoding, status]))
      }
    }
  }
  expect(wrong).to.eql([])
}

const DAY_MS = 86_400_000
const daysFromNow = (days) => new Date(Date.now() + days * DAY_MS).toISOString()
const day = (days) => daysFromNow(days).slice(0, 10)

/** Keeps midnight from falling between the making of a date and its check. */
function setClockToNoon() {
  const { now } = Date
  const shift = DAY_MS / 2 - (now() % DAY_MS)
  Date.now = () => now() + shift
  afterTest(() => (Date.now = now))
}

describe("Laravel's rules", () => {
  it('judge a JSON number like its digits, where `digits` or `date_format` describes it', async () => {
    const cases = [
      ['digits:3|min:100', [], [123, '123']],
      ['digits_between:2,4|max:3', [123, '123'], [1234, '1234']],
      ['digits:3|starts_with:1', [123, '123'], [223, '223']],
      ['integer|digits:3|min:200', [200, '200'], [123, '123']],
      ['digits:3|gt:200', [201, '201'], [123, '123']],
      ['date_format:U|after:2001-09-09', [1_000_000_000, '1000000000'], [999_000_000, 1e9 + 0.5, true]],
      ['date_format:Ymd', [20240229], [20230229]],
      ['string|date_format:U', ['1'], [1]],
    ]
    await expectVerdicts(cases, ['json'])
  })

  it('judge text', () =>
    expectVerdicts([
      ['alpha', ['Zoë', '字', 'u\u0308'], ['a1', 'a b', 'a\n']],
      ['alpha:ascii', ['Zoe'], ['Zoë']],
      ['alpha_num', ['é1', '٣'], ['a-1']],
      ['alpha_num:ascii', ['a1'], ['٣']],
      ['alpha_dash', ['é-_1'], ['a.b']],
      ['alpha_dash:ascii', ['a-_1'], ['é']],
      ['ascii', ['a ~\n'], ['é']],
      ['lowercase', ['é1', 'ß'], ['É', 'aB']],
      ['uppercase', ['É1'], ['é', 'ß']],
      ['starts_with:a.,b', ['a.x', 'b'], ['ax', 'B', 'xb']],
      ['ends_with:.com,"a,b"', ['x.com', 'a,b'], ['xcom', 'x.com\n']],
      ['not_regex:/^adm/i', ['ann'], ['Admin']],
      ['json', ['{"a":1}', '1', 'null'], ['{a:1}', "'a'"]],
      ['ip', ['10.0.0.1', '::1'], ['10.0.0', '010.0.0.1', 'fe80::1%eth0']],
      ['ipv4', [' 10.0.0.1 '], ['::1', '256.0.0.1']],
      ['ipv6', ['::ffff:1.2.3.4'], ['1.2.3.4']],
      [
        'ulid',
        ['01ARZ3NDEKTSV4RRFFQ69G5FAV', '01arz3ndektsv4rrffq69g5fav'],
        ['81ARZ3NDEKTSV4RRFFQ69G5FAV', '01ARZ3NDEKTSV4RRFFQ69G5FAU'],
      ],
      ['hex_color', ['#fff', '#FFFa', '#00ff00', '#00ff0080'], ['fff', '#fffff', '#ggg']],
      [
        'timezone',
        ['UTC', 'Europe/Kyiv', 'Asia/Kolkata', 'Asia/Calcutta'],
        ['europe/paris', 'US/Eastern', '+01:00'],
      ],
      ['timezone:Africa', ['Africa/Lagos'], ['UTC', 'Europe/Paris']],
      ['timezone:per_country,us', ['America/Indiana/Indianapolis'], ['America/Toronto']],
      ['timezone:all_with_bc', ['US/Eastern', 'UTC'], ['Mars/Olympus', '+01:00']],
    ]))

  it('judge numbers as they were written', async () => {
    await expectVerdicts([
      ['int', [1], [1.5]],
      ['bool', [true, 0], ['x']],
      ['digits:3', ['007', 123], [12, '1234', -12, 1.5, '12a', ' 12']],
      ['integer|digits:3', ['007', ' 123 '], [7, '+12']],
      ['digits_between:2,3', [10, '001'], [1, 1000]],
      ['decimal:2', ['1.50', 9.99, '-.25'], ['1.5', 1.5, 1, '1.500', '1e-2', 'x']],
      ['numeric|decimal:0,2', [1, 1.5, '1.50'], [1.234, 1e-7]],
      ['string|decimal:1', ['1.0'], ['1', '.']],
      ['multiple_of:0.1', [0.3, 0, -1.2, '0.30', '3e-1'], [0.35, '0.30000000000000001', '1e-999999999']],
      ['integer|multiple_of:5', [10], [11]],
    ])
  })

  it('compare sizes with a number, by type', () =>
    expectVerdicts([
      ['gt:9', [10, '9.5'], [9, 'abcdefghijk']],
      ['integer|gte:-1', [-1], [-2]],
      ['numeric|lt:1.5', [1.4], [1.5]],
      ['string|lte:2', ['😀😀'], ['abc']],
      ['array|gt:1', [[1, 2]], [[1]]],
    ]))

  it('compare sizes with a field', () =>
    expectVerdicts([
      [
        { a: 'gt:b', b: 'nullable|integer' },
        [{ a: 10, b: 9 }, { b: 1 }],
        [{ a: 9, b: 9 }, { a: 1 }, { a: 1, b: null }],
      ],
      [
        { a: 'gte:b', b: '' },
        [
          { a: '10', b: '9' },
          { a: 'ab', b: 'cd' },
        ],
        [
          { a: '100', b: '200' },
          { a: 'abc', b: '1' },
        ],
      ],
      [
        { a: 'string|lt:b', b: 'string' },
        [
          { a: '9', b: '10' },
          { a: '9', b: 'ab' },
        ],
        [{ a: '1', b: '2' }],
      ],
      [{ a: 'array|lte:b', 'b.*': '' }, [{ a: [1], b: ['x'] }], [{ a: [1, 2], b: ['x', ''] }]],
      [{ a: 'integer|gt:b', b: 'integer|default:5' }, [{ a: 6 }], [{ a: 5 }]],
    ]))

  it("read dates by PHP's formats", () =>
    expectVerdicts([
      ['date_format:d/m/Y', ['29/02/2024'], ['29/02/2023', '1/02/2024', '31/04/2024', '2024-02-29']],
      ['date_format:H:i,H:i:s', ['09:30', '23:59:59'], ['9:30', '24:00']],
      ['date_format:"D, jS M y"', ['Mon, 1st Jan 24'], ['Tue, 1st Jan 24', 'Mon, 1th Jan 24']],
      ['date_format:Y-m-d\\TH:i:s.vP', ['2024-01-31T09:30:00.000+01:00'], ['2024-01-31T09:30:00.000Z']],
      ['date_format:l F j g:i A', ['Thursday January 1 12:05 AM'], ['Thursday January 1 13:05 PM']],
      ['date_format:Y z', ['2024 365'], ['2023 365']],
      ['integer|date_format:U|after:2001-09-09', [1_000_000_000], [999_000_000]],
      [
        'date_format:Y-m-d H:i e|after:2024-07-01T10:00Z',
        ['2024-07-01 12:01 Europe/Paris'],
        ['2024-07-01 12:00 Europe/Paris', '2025-07-01 12:01 Mars/Olympus'],
      ],
      ['date_format:h:i a T|before:12:00 pm UTC', ['12:59 pm CET'], ['07:00 am EST']],
    ]))

  it('compare dates', async () => {
    setClockToNoon()
    await expectVerdicts([
      [
        'after:2024-01-31',
        ['2024-02-01', '2024-01-31T00:00:01'],
        ['2024-01-31', '2024-01-31T00:30+01:00', 'soon'],
      ],
      ['date|after_or_equal:today', [day(0), day(1)], [day(-1)]],
      ['date|before:tomorrow', [day(0)], [day(1)]],
      ['date|before_or_equal:yesterday', [day(-1)], [day(0)]],
      ['datetime|after:now', [daysFromNow(0.01)], [daysFromNow(-0.01)]],
      ['date_format:d/m/Y|after:02/01/2024', ['01/02/2024'], ['01/01/2024']],
      [
        { a: 'date_format:H:i|after:b', b: 'nullable' },
        [{ a: '10:00', b: '09:00' }, { a: '10:00' }, { a: '10:00', b: null }],
        [
          { a: '10:00', b: '10:00' },
          { a: '10:00', b: 'x' },
        ],
      ],
      [
        { a: 'date|before:b', b: 'date_format:d.m.Y' },
        [{ a: '2024-01-31', b: '01.02.2024' }],
        [{ a: '2024-02-01', b: '01.02.2024' }],
      ],
    ])
  })

  it('judge `now` at each request', async () => {
    const app = await startWithRequest({ body: { a: 'before:now' } })
    await app.post('/', { json: { a: day(0) } })
    const a = new Date(Date.now() + 1).toISOString()
    await until(() => Date.now() > Date.parse(a))
    expect((await app.post('/', { json: { a } })).status).to.equal(200)
  })

  it('compare values', () =>
    expectVerdicts([
      [{ a: 'same:b', b: '' }, [{ a: 'x', b: 'x' }, { b: 'x' }], [{ a: 'x', b: 'X' }, { a: 'x' }]],
      [{ a: 'same:b', b: 'integer' }, [{ a: 1, b: '1' }], [{ a: 1, b: 2 }]],
      [{ a: 'array|same:b', b: 'array' }, [{ a: [1, 2], b: [1, 2] }], [{ a: [1, 2], b: [2, 1] }]],
      [{ a: 'different:b,c', b: '', c: '' }, [{ a: 'x', b: 'y' }, { a: 'x' }], [{ a: 'x', b: 'y', c: 'x' }]],
      [{ 'a.*': 'distinct' }, [{ a: ['x', 'X', '', ''] }], [{ a: ['x', 'x'] }, { a: [1, '01'] }]],
      [{ 'a.*': 'distinct:strict' }, [{ a: ['1', '01'] }], [{ a: [1, 1] }]],
      [{ 'a.*': 'distinct:ignore_case' }, [{ a: ['é', 'e'] }], [{ a: ['é', 'É'] }]],
      [
        { 'a.*.b.*.id': 'integer|distinct' },
        [{ a: [{ b: [{ id: 1 }, { id: 2 }] }] }],
        [{ a: [{ b: [{ id: 1 }] }, { b: [{ id: '1' }] }] }],
      ],
    ]))

  it('judge presence', async () => {
    const kind = 'nullable'
    await expectVerdicts([
      ['present', ['', null, 'x'], []],
      [{ a: 'present|integer' }, [{ a: '' }], [{}]],
      [{ a: 'sometimes|present' }, [{}], []],
      [{ a: 'filled|nullable' }, [{}, { a: '0' }], [{ a: ' ' }, { a: null }]],
      [{ a: 'filled', 'a.*': '' }, [{ a: ['x'] }], [{ a: [''] }]],
      [{ a: 'prohibited' }, [{}, { a: '' }, { a: null }, { a: [] }], [{ a: 0 }, { a: false }, { a: 'x' }]],
      [
        { a: 'prohibited_if:kind,x,null', kind },
        [
          { a: 'v', kind: 'y' },
          { a: null, kind: 'x' },
        ],
        [{ a: 'v', kind: 'x' }, { a: 'v' }],
      ],
      [{ a: 'prohibited_if:b,true', b: 'bool' }, [{ a: 'v', b: false }], [{ a: 'v', b: 'on' }]],
      [
        { a: 'prohibits:b,c', b: '', c: '' },
        [
          { a: 'v', b: '' },
          { b: 'v', c: 'v' },
        ],
        [{ a: 'v', c: 'v' }],
      ],
      [
        { a: 'required_without:b,c', b: '', c: '' },
        [{ b: 'v', c: 'v' }, { a: 'v' }],
        [{ b: 'v' }, { b: 'v', c: ' ' }],
      ],
      [{ a: 'required_unless:kind,x,y', kind }, [{ kind: 'y' }, { a: 'v' }], [{}, { kind: 'z' }]],
      [{ a: 'required_unless:kind,null', kind }, [{}, { kind: null }], [{ kind: 'z' }]],
    ])
    await expectVerdicts(
      [
        ['present|string', [''], [null]],
        ['present|array', [[]], []],
        ['filled|array', [], [[]]],
        [{ 'a.*': 'distinct:strict' }, [{ a: [1, '1'] }], []],
      ],
      ['json'],
    )
  })

  it('leave a prohibited field out, even when it is empty', async () => {
    const app = await startWithRequest({ body: { a: 'nullable|prohibited', b: 'array|prohibited' } })
    expect((await app.post('/', { json: { a: null, b: [] } })).json.body).to.eql({})
    expect((await app.post('/', { json: { a: 1 } })).json.errors).to.eql({
      a: ['The a field is prohibited.'],
    })
  })

  it('find the other field in the same item, however a client names or numbers it', async () => {
    const app = await startWithRequest(
      {
        body: {
          'rows.*.from': 'date',
          'rows.*.to': 'after:rows.*.from',
          spans: 'object',
          'spans.*.from': 'date',
          'spans.*.to': 'after:spans.*.from',
          'deep.limits.*': 'integer',
          'counts.*': 'lte:deep.limits.*',
          'trips.*': 'nested:Trip',
          'trip_notes.*': 'prohibited_if:closed,true',
          closed: 'bool',
        },
      },
      { requests: { Trip: { body: { from: 'date', to: 'after:from' } } } },
    )
    const failing = async (options) => Object.keys((await app.post('/', options)).json.errors ?? {})
    const [good, bad] = [
      { from: '2024-01-01', to: '2024-01-02' },
      { from: '2024-01-03', to: '2024-01-02' },
    ]
    const json = {
      rows: [good, bad],
      spans: { 'a.b': bad },
      deep: { limits: [1, 5] },
      counts: [2, 5],
      trips: [good, bad],
    }
    expect(await failing({ json })).to.eql(['rows.1.to', 'spans.a.b.to', 'counts.0', 'trips.1.to'])
    expect(await failing({ form: 'rows[7][from]=2024-01-03&rows[7][to]=2024-01-02' })).to.eql(['rows.0.to'])
    expect(await failing({ form: 'closed=0&closed=1&trip_notes=x' })).to.eql(['trip_notes.0'])
  })

  it('stop at the first failure with `bail`', async () => {
    const app = await startWithRequest({ body: { a: 'bail|confirmed|alpha|min:3', b: 'confirmed|alpha' } })
    expect((await app.post('/', { json: { a: '1', b: '1' } })).json.errors).to.eql({
      a: ['The a field does not match its confirmation.'],
      b: ['The b field must only contain letters.', 'The b field does not match its confirmation.'],
    })
  })

  itQuickly('take linear time on a long list, and refuse a text on which `not_regex` gives up', async () => {
    const app = await startWithRequest({
      body: {
        'a.*': 'distinct|different:long',
        'b.*': 'string|lt:long',
        long: 'string',
        c: ['not_regex:^(\\w+\\s?)*$'],
      },
    })
    const a = Array.from({ length: 40_000 }, (_, at) => `x${at}`)
    expect((await app.post('/', { json: { a, b: a, long: 'x'.repeat(250_000) } })).status).to.equal(200)
    expect((await app.post('/', { json: { c: `${'a'.repeat(60)}!` } })).status).to.equal(422)
  })

  it('judge uploads by their content', async () => {
    const body = {
      image: 'image',
      svg: 'image:allow_svg',
      any: 'mimetypes:image/*',
      document: 'mimetypes:application/pdf,text/csv',
      small: 'file|lt:1',
      smaller: 'file|lt:small',
    }
    const app = await startWithRequest({ body })
    const file = (bytes, type) => new Blob([Buffer.from(bytes, 'latin1')], { type })
    const files = {
      png: file('\x89PNG\r\n\x1a\n', 'application/octet-stream'),
      svg: file('<?xml version="1.0"?><svg/>', 'image/svg+xml'),
      fake: file('<?php echo 1;', 'image/png'),
      pdf: file('%PDF-1.7', 'image/png'),
      csv: file('a,b', 'text/csv'),
      page: file('<html>', 'text/csv'),
      large: file('a'.repeat(1024), 'application/pdf'),
    }
    const passes = async (entries) => (await app.post('/', await multipart(entries))).status === 200
    const passing = async (field) => {
      const verdicts = await Promise.all(Object.values(files).map((it) => passes([[field, it]])))
      return Object.keys(files).filter((_, at) => verdicts[at])
    }
    expect(await passing('image')).to.eql(['png'])
    expect(await passing('svg')).to.eql(['png', 'svg'])
    expect(await passing('any')).to.eql(['png'])
    expect(await passing('document')).to.eql(['pdf', 'csv'])
    expect(await passing('small'))
      .to.have.length(6)
      .and.not.include('large')
    expect(await passes(Object.entries({ small: files.png, smaller: files.csv }))).to.equal(true)
    expect(await passes(Object.entries({ small: files.csv, smaller: files.png }))).to.equal(false)
  })

  for (const [body, words] of [
    [{ a: 'after:+1 week' }, 'neither a field nor a date; a date is written like'],
    [{ a: 'after:strat', start: '' }, 'did you mean `start`?'],
    [{ a: 'integer|after:today' }, 'use `gt` or `lt`'],
    [{ a: 'date_format:c' }, 'write `Y-m-d\\TH:i:sP`'],
    [{ a: 'date_format:D\\, d' }, 'double quotes'],
    [{ a: 'integer|gt:b', b: 'array' }, '`b` is of type array'],
    [{ a: 'same:b.*', 'b.*': '' }, 'is many fields'],
    [{ a: 'different:a' }, 'the field itself'],
    [{ a: 'array|distinct' }, 'such as `a.*`'],
    [{ a: 'alpha:latin' }, 'it takes `ascii`'],
    [{ a: 'timezone:per_country,ZY' }, 'code of a country'],
    [{ a: 'multiple_of:0' }, 'other than 0'],
    [{ a: 'digits_between:3,2' }, 'lower limit'],
    [{ a: 'mimetypes:png' }, 'media types'],
  ]) {
    it(`refuse ${JSON.stringify(body)} at load`, async () => {
      expect(await problemOf(requestFiles({ body })))
        .to.include('BAD_RULE')
        .and.include(words)
    })
  }
})

describe('an unknown rule', () => {
  for (const [rules, ending] of [
    [
      'required_with_all:b',
      "a rule of Laravel's that Waybill does not have: write it as a function, and name that with `custom:`",
    ],
    ['alphaNum', 'did you mean `alpha_num`?'],
    ['mni:1', 'did you mean `min`?'],
    ['[in:a,b]', 'quote a rule that has a comma'],
    ['not_regex:cat|dog', 'as a list when a pattern holds `|`'],
    ['required|iban', 'unknown rule `iban`'],
    ['[required, slug]', 'unknown rule `slug`'],
    ['pin|regex:a', 'unknown rule `pin`'],
  ]) {
    it(`gets a hint only if one fits: ${rules}`, async () => {
      const problem = await problemOf(`requests:\n  A:\n    body:\n      a: ${rules}`)
      expect(problem.slice(-ending.length)).to.equal(ending)
    })
  }
})
