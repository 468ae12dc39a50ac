import { expect } from 'chai'
import { SHOP } from '../generate/shop.js'
import { startApp } from '../support/app.js'
import { BIN, launch, listening, waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { until } from '../support/wait.js'

const TREE = `{ 200: { schema: { required: [name], properties: { name: { type: string, default: a }, kids: { items: { $ref: '#' } } } } } }`
const USER = '{ 200: { model: user } }'
const where = (fault, status = 200) => `expected the declared ${status}, got one where ${fault}`

/** By path: what is declared, the handler, and what is wrong with its answer. */
const CASES = {
  fits: [USER, `async ({ models }) => ({ ...(await models.user.find(1)), more: 1 })`],
  long: [USER, `() => ({ id: 9007199254740993n, name: 'a' })`],
  lacks: [USER, `() => ({ id: 1 })`, where('`json.name` is required')],
  leaks: [USER, `({ db }) => db('users').first()`, where('`json.secret` is not allowed')],
  item: [
    '{ 200: { list: user } }',
    `() => [{ id: '1', name: 'a' }]`,
    where('`json.0.id` must be of type integer'),
  ],
  page: ['{ 200: { page: post } }', `({ models, paginate }) => paginate(models.post.query())`],
  tree: [TREE, `() => ({ name: 'a', kids: [{}] })`, where('`json.kids.0.name` is required')],
  status: [USER, `() => json({}).status(201)`, 'expected status 200, got 201'],
  text: [USER, `() => 'a'`, 'expected a 200 of application/json, got text/plain'],
  csv: ["{ 200: { type: 'text/*' } }", `(ctx) => { ctx.type = 'csv'; return Readable.from(['a']) }`],
  body: ['{ 200: {} }', `() => 'a'`, 'expected a 200 with no body, got one with a body'],
  nothing: ['{ 204: {} }', `() => {}`],
  streamed: [
    USER,
    `(ctx) => { ctx.type = 'json'; return Readable.from(['{"id"', ':1}']) }`,
    where('`json.name` is required'),
  ],
  zipped: [
    USER,
    `(ctx) => { ctx.type = 'json'; ctx.set('Content-Encoding', 'gzip'); return gzipSync('{}') }`,
    where('`json.id` is required'),
  ],
  error: [USER, `() => json({}).status(410)`],
  away: [USER, `() => redirect.to('/')`],
  unchanged: ['{ 200: { model: user }, 304: { model: user } }', `() => json({}).status(304)`],
  other: ['{ default: { model: user } }', `() => json({}).status(410)`, where('`json.id` is required', 410)],
  'refused?page=0': [
    '{ default: { model: user } }',
    `({ models, paginate }) => paginate(models.post.query())`,
  ],
}
const cases = Object.entries(CASES).map(([url, [responses, code, fault]]) => ({
  url,
  name: url.split('?')[0],
  responses,
  code,
  fault,
}))
const faults = cases.flatMap(({ fault }) => fault ?? [])

const APP = {
  ...SHOP,
  'handlers/a.ts': `
    import { Readable } from 'node:stream'
    import { gzipSync } from 'node:zlib'
    import { json, redirect } from 'waybill'
    ${cases.map(({ name, code }) => `export const ${name} = ${code}`).join('\n')}
  `,
  'manifests/more.yaml': [
    'routes:',
    ...cases.map(
      ({ name, responses }) =>
        `  - { get: /${name}, name: ${name}, handler: a.${name}, responses: ${responses} }`,
    ),
    `  - { put: /put, handler: a.lacks, responses: ${USER}, middleware: { cors: { origin: '*' } } }`,
    'tests:',
    ...cases.map(({ name, url }) => `  - { name: ${name}, get: '/${url}', expect: { route: ${name} } }`),
    '  - { name: head, head: /lacks, expect: { status: 200 } }',
    '  - { name: gate, get: /lacks, expect: { status: 200 }, gate: true }',
    `  - { name: preflight, options: /put, headers: { Origin: 'http://a.test', Access-Control-Request-Method: PUT }, expect: { status: 204 } }`,
    `  - { name: foreseen, put: /put, headers: { Precognition: 'true' }, expect: { status: 204 } }`,
  ].join('\n'),
}

describe('a response that does not fit its `responses`', () => {
  it('fails `waybill test`, which names the member at fault @soak', async () => {
    const { code, stdout } = await waybill(['test', makeFolder(APP)])
    const found = [...stdout.matchAll(/^ +responses: (.*)$/gm)].map(([, fault]) => fault)
    expect(found, stdout).to.eql([...faults, CASES.lacks[2]])
    expect(stdout).to.include(`${found.length} failed`)
    expect(code).to.equal(1)
  })

  it('is a warning only with WAYBILL_DEV, and is sent as it is', async () => {
    const dev = await startApp(APP, { migrate: true, env: { WAYBILL_DEV: 'true' } })
    const plain = await startApp(APP, { migrate: true })
    const seen = ({ status, bytes, headers }) => [status, bytes, { ...headers, date: '' }]
    await dev.head('/lacks')
    for (const { url } of cases)
      expect(seen(await dev.get(`/${url}`))).to.eql(seen(await plain.get(`/${url}`)))
    const warnings = dev.events('response-mismatch')
    expect(warnings.map(({ msg }) => msg.split('`responses`: ')[1])).to.eql(faults)
    expect(warnings[0]).to.include({ level: 'warn', method: 'GET', path: '/lacks', status: 200 })
    expect([
      ...plain.events('response-mismatch'),
      ...plain.logs.filter(({ level }) => level === 'error'),
    ]).to.eql([])
  })

  it('is logged by `waybill dev`', async () => {
    const args = [BIN, 'dev', makeFolder(APP), '--port', '0', '--admin-port', '0']
    const server = await listening(launch(process.execPath, args))
    expect((await server.get('/lacks')).json).to.eql({ id: 1 })
    const [warning] = await until(
      () => server.events('response-mismatch').length > 0 && server.events('response-mismatch'),
    )
    expect(warning.msg).to.include('`json.name` is required')
  })
})
