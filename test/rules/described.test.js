import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Validator } from '@seriousme/openapi-schema-validator'
import { expect } from 'chai'
import { changesOf, weakeningsOf } from '../compare/changes.js'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'

const OTHERS = { n: 'integer', s: 'string', t: 'string' }
const OWN_RULES = { money: 'numeric|min:0' }
const told = (description) => ({ description })

/** The type that is declared beside it, the rule, its type in TypeScript, and part of its schema. */
const RULES = [
  ['date', 'after:s', 'string', told('It must be a date after s.')],
  ['date', 'after_or_equal:today', 'string', told('It must be a date after or equal to today.')],
  ['date', 'before:2030-01-01', 'string', told('It must be a date before 2030-01-01.')],
  ['date', 'before_or_equal:now', 'string', told('It must be a date before or equal to now.')],
  [
    'string',
    'date_format:Y',
    'string',
    { pattern: '^(?:([0-9]{4}))$', ...told('It must be a date in the format Y.') },
  ],
  ['numeric', 'gt:0', 'number', { exclusiveMinimum: 0 }],
  ['numeric', 'gte:n', 'number', told('It must be greater than or equal to n.')],
  ['string', 'lt:5', 'string', { maxLength: 4 }],
  ['array', 'lte:5', 'unknown[]', { maxItems: 5 }],
  ['', 'same:s', 'string', told('It must match s.')],
  ['', 'different:s', 'string', told('It must be different from s.')],
  ['', 'required_without:s', 'string', told('It is required when s is not present.')],
  ['', 'required_unless:s,x', 'string', told('It is required unless s is x.')],
  ['string', 'present', 'string', { type: 'string' }],
  ['', 'filled', 'string', { minLength: 1 }],
  ['', 'prohibited', 'never', { enum: [null, '', []] }],
  ['', 'prohibited_if:s,x', 'string', told('It is prohibited when s is x.')],
  ['', 'prohibits:s', 'string', told('It must not be sent together with s.')],
  ['', 'alpha', 'string', { pattern: '^[\\p{L}\\p{M}]+$' }],
  ['', 'alpha_num:ascii', 'string', { pattern: '^[A-Za-z0-9]+$' }],
  ['', 'alpha_dash:ascii', 'string', { pattern: '^[A-Za-z0-9_-]+$' }],
  ['', 'ascii', 'string', { pattern: '^[\\x00-\\x7f]+$' }],
  ['', 'lowercase', 'string', told('It must be lowercase.')],
  ['', 'uppercase', 'string', told('It must be uppercase.')],
  ['', 'starts_with:a,b', 'string', { pattern: '^(?:a|b)' }],
  ['', 'ends_with:.c', 'string', { pattern: '(?:\\.c)$' }],
  ['string', 'digits:4', 'string', { pattern: '^[0-9]{4,4}$' }],
  ['integer', 'digits_between:2,3', 'number', { minimum: 10, maximum: 999 }],
  ['numeric', 'decimal:0,2', 'number', { multipleOf: 0.01, ...told('It must have 0 to 2 decimal places.') }],
  ['numeric', 'multiple_of:5', 'number', { multipleOf: 5 }],
  ['', 'json', 'string', { contentMediaType: 'application/json' }],
  ['', 'ip', 'string', { anyOf: [{ format: 'ipv4' }, { format: 'ipv6' }] }],
  ['', 'ipv4', 'string', { format: 'ipv4' }],
  ['', 'ipv6', 'string', { format: 'ipv6' }],
  ['', 'timezone:Europe', 'string', told('It must be a time zone of Europe.')],
  ['', 'ulid', 'string', { pattern: '^[0-7][0-9A-HJKMNP-TV-Za-hjkmnp-tv-z]{25}$' }],
  ['', 'hex_color', 'string', { pattern: '^#(?:[0-9A-Fa-f]{3,4}|[0-9A-Fa-f]{6}|[0-9A-Fa-f]{8})$' }],
  ['file', 'image', 'UploadedFile', told('It must be a JPEG, PNG, GIF, BMP or WebP image.')],
  ['file', 'mimetypes:image/*', 'UploadedFile', told('It must be a file of type: image/*.')],
  ['', 'not_regex:^a', 'string', { not: { type: 'string', pattern: '^a' } }],
  ['numeric', 'int', 'number', { type: 'integer' }],
  ['numeric', 'money', 'number', { minimum: 0 }],
]

/** An app with a route for each of these rules of one field. */
function manifestOf(rulesByRoute, { key = 'a', rules = OWN_RULES } = {}) {
  const routes = rulesByRoute.map((own, at) => ({
    post: `/${at}/{team}/{id}`,
    respond: {},
    request: { body: { [key]: own, ...OTHERS } },
  }))
  return JSON.stringify({ rules, routes })
}

/** The pairs in which the second of two sets of rules is a weakening of the first. */
async function weakenedAmong(pairs, options) {
  const [before, after] = [0, 1].map((side) =>
    manifestOf(
      pairs.map((pair) => pair[side]),
      options,
    ),
  )
  const texts = await weakeningsOf(before, after)
  return pairs.filter((_, at) => texts.some((text) => text.includes(`POST /${at}/`)))
}

const reversed = (pairs) => pairs.map((pair) => pair.toReversed())

describe("each of Laravel's rules", () => {
  it('shows in OpenAPI and in the generated types', async () => {
    const fields = Object.fromEntries(RULES.map(([type, rule], at) => [`f${at}`, `${type}|${rule}`]))
    const body = { ...fields, ...OTHERS, 'tags.*': 'string|distinct', on: 'bail|bool', any: 'present' }
    const routes = [{ post: '/', respond: {}, request: 'All' }]
    const dir = makeFolder(JSON.stringify({ rules: OWN_RULES, requests: { All: { body } }, routes }))
    const [openapi, generated] = await Promise.all([
      waybill(['openapi', dir]),
      waybill(['generate-types'], { cwd: dir }),
    ])
    const document = JSON.parse(openapi.stdout)
    expect(await new Validator().validate(JSON.parse(openapi.stdout))).to.eql({ valid: true })
    expect(generated.code, generated.output).to.equal(0)
    const { properties, required } = document.components.schemas.All
    const types = readFileSync(join(dir, /\S+\.d\.ts/.exec(generated.output)[0]), 'utf8')
    RULES.forEach(([, rule, type, schema], at) => {
      expect(properties[`f${at}`], rule).to.deep.include(schema)
      expect(types, rule).to.include(`f${at}?: ${type}\n`)
    })
    expect(required).to.eql([`f${RULES.findIndex(([, rule]) => rule === 'present')}`, 'any'])
    expect(properties.tags.uniqueItems).to.equal(true)
    expect(types).to.include('/** It must be a file of type: image/*. */')
    expect(types).to.include('on?: boolean\n').and.include('any: string | null\n')
  })

  it('is a weakening to lose, and none to gain', async () => {
    const losses = RULES.map(([type, rule]) => [`${type}|${rule}`, type])
    expect(await weakenedAmong(losses)).to.eql(losses)
    expect(await weakenedAmong(reversed(losses))).to.eql([])
  })

  const row = (name, options) => [{ [name]: { table: 'p', ...options } }]
  const where = { team_id: 'params.team' }

  it('is a weakening to loosen, and none to tighten', async () => {
    const loosenings = [
      ['gt:5', 'gt:4'],
      ['gt:5', 'gte:5'],
      ['numeric|lt:5', 'numeric|max:5'],
      ['numeric|min:6', 'gt:5'],
      ['gt:n', 'gte:n'],
      ['after:tomorrow', 'after:today'],
      ['before:s', 'before_or_equal:s'],
      ['date_format:H:i|before:09:00', 'date_format:H:i|before:10:00'],
      ['date_format:Y', 'date_format:Y,y'],
      ['string|date_format:U', 'date_format:U'],
      ['digits:4', 'digits_between:4,6'],
      ['decimal:2', 'decimal:0,2'],
      ['multiple_of:0.3', 'multiple_of:0.1'],
      ['alpha:ascii', 'alpha'],
      ['alpha', 'alpha_dash'],
      ['ipv4', 'ip'],
      ['starts_with:ab', 'starts_with:a,c'],
      ['timezone:per_country,FR', 'timezone'],
      ['image', 'image:allow_svg'],
      ['mimetypes:image/png', 'mimetypes:image/*'],
      ['different:s,t', 'different:s'],
      ['required', 'filled'],
      ['required', 'required_without:s'],
      ['required_without:s,t', 'required_without:t'],
      ['required_unless:s,x', 'required_unless:s,x,y'],
      ['prohibited', 'prohibited_if:s,x'],
      ['prohibited_if:s,x,y', 'prohibited_if:s,x'],
      ['prohibits:s,t', 'prohibits:s'],
      ['string|present', 'string|present|default:x'],
      [row('exists', { where }), row('exists')],
      [row('exists'), row('exists', { ignoreCase: true })],
      [row('unique', { ignoreCase: true }), row('unique')],
      [row('unique'), row('unique', { ignore: 'id' })],
    ]
    expect(await weakenedAmong(loosenings)).to.eql(loosenings)
    expect(await weakenedAmong(reversed(loosenings))).to.eql([])

    const ofItems = [
      ['string|distinct', 'string'],
      ['distinct', 'distinct:strict'],
      ['distinct:ignore_case', 'distinct:strict'],
    ]
    expect(await weakenedAmong([...ofItems, ...reversed(ofItems)], { key: 'a.*' })).to.eql(ofItems)
  })

  it('is a weakening to change, where neither asks more', async () => {
    const changes = [
      ['gt:5', 'lt:5'],
      ['after:s', 'after:t'],
      ['after:today', 'after:2020-01-01'],
      ['string|gt:5', 'numeric|gt:5'],
      [row('exists', { where }), row('exists', { where: { team_id: 'params.id' } })],
      [row('unique', { where }), row('unique')],
    ]
    const both = [...changes, ...reversed(changes)]
    expect(await weakenedAmong(both)).to.eql(both)
  })

  it('is no weakening under another spelling', async () => {
    const alike = [
      ['bail|alpha', 'alpha'],
      ['int', 'integer'],
      ['bool', 'boolean'],
      ['money', 'numeric|min:0'],
      ['numeric|gte:1', 'numeric|min:1'],
      ['unique:p,a,id', row('unique', { ignore: 'params.id' })],
    ]
    expect(await weakenedAmong([...alike, ...reversed(alike)])).to.eql([])
  })

  it("is seen through the app's own name for it", async () => {
    const changes = await changesOf(
      manifestOf(['money']),
      manifestOf(['money'], { rules: { money: 'numeric' } }),
    )
    expect(changes.find(({ kind }) => kind === 'weakened').text).to.include('lost the rule `min:0` on body.a')
  })
})
