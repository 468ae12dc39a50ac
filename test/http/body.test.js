import { readdirSync } from 'node:fs'
import { connect } from 'node:net'
import { gzipSync } from 'node:zlib'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { serve } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { multipart } from '../support/http.js'
import { until } from '../support/wait.js'

const files = {
  'handlers/app.ts': `
    export const echo = ({ request }) => ({ body: request.body, raw: request.rawBody?.length })
    export const valid = ({ valid }) => valid.body
    export const upload = async ({ valid: { body } }) => ({ ...body, content: await body.file?.text() })
    export const peak = () => process.resourceUsage().maxRSS
  `,
  'handlers/middleware/early.ts': `export default async (ctx, next) => { ctx.set('Early', (await ctx.readBody()).a); await next() }`,
  'routes.yaml': `
    routes:
      - { any: /, handler: app.echo }
      - { post: /small, handler: app.echo, bodyLimit: 10 }
      - { post: /early, handler: app.echo, middleware: early }
      - { post: /rules, handler: app.valid, request: { body: { id: integer, ids.*: integer, agree: boolean } } }
      - { post: /upload, handler: app.upload, request: { body: { file: file, note: string } } }
      - { get: /peak, handler: app.peak }
  `,
}
const typed = (type, body, headers) => ({ body, headers: { 'content-type': type, ...headers } })
const JSON_TYPE = 'application/json'
const FORM_TYPE = 'application/x-www-form-urlencoded'

describe('bodies', () => {
  it('are read in any declared charset, with a BOM, or compressed', async () => {
    const app = await startApp(files)
    const text = '{"a":"é€"}'
    for (const request of [
      typed('application/vnd.api+JSON', text),
      typed(JSON_TYPE, `\uFEFF${text}`),
      typed(JSON_TYPE, Buffer.from(`\uFEFF${text}`, 'utf16le')),
      typed(`${JSON_TYPE}; charset="UTF-16BE"`, Buffer.from(text, 'utf16le').swap16()),
      typed(`${JSON_TYPE}; charset=windows-1252`, Buffer.from('{"a":"\xe9\x80"}', 'latin1')),
      typed(JSON_TYPE, gzipSync(text), { 'content-encoding': 'gzip' }),
      typed(JSON_TYPE, text, { 'transfer-encoding': 'chunked' }),
      typed(FORM_TYPE, '\uFEFFa=%C3%A9€'),
      typed(`${FORM_TYPE}; charset=iso-8859-1`, 'a=%E9%80'),
      typed(
        'multipart/form-data; boundary=b; charset=iso-8859-15',
        Buffer.from('--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n\xe9\xa4\r\n--b--\r\n', 'latin1'),
      ),
    ]) {
      expect((await app.delete('/', request)).json.body, JSON.stringify(request.headers)).to.eql({ a: 'é€' })
    }
  })

  it('nest form keys', async () => {
    const app = await startApp(files)
    const { json } = await app.post('/', {
      form: 'a[b]=1&c[]=2&c[]=3&d[1]=5&d[0]=4&e=6&e=7&f[42]=8&g[=100%&h',
    })
    expect(json.body).to.eql({
      a: { b: '1' },
      c: ['2', '3'],
      d: ['4', '5'],
      e: ['6', '7'],
      f: { 42: '8' },
      'g[': '100%',
      h: '',
    })
    expect((await app.post('/rules', { form: 'id=&ids[9]=2&ids[3]=1&agree=0&agree=on' })).json).to.eql({
      ids: [1, 2],
      agree: true,
    })
  })

  it('are absent when empty or on GET, and bytes when of another type', async () => {
    const app = await startApp(files)
    expect((await app.post('/', typed(JSON_TYPE, ''))).json).to.eql({})
    expect((await app.get('/', { json: { a: 1 } })).json).to.eql({})
    expect((await app.post('/', typed('text/csv', 'a'))).json).to.eql({
      body: { type: 'Buffer', data: [97] },
      raw: 1,
    })
  })

  it('can be read earlier by middleware', async () => {
    const { headers, json } = await (await startApp(files)).post('/early', { json: { a: 'x' } })
    expect([headers.early, json]).to.eql(['x', { body: { a: 'x' }, raw: 9 }])
  })

  it('never round a whole number', async () => {
    const app = await startApp(files)
    const body = '{"id":36893488147419103233,"text":"12345678901234567890 \\" 12345678901234567890"}'
    expect((await app.post('/rules', typed(JSON_TYPE, body))).status).to.equal(422)
    expect((await app.post('/rules', typed(JSON_TYPE, '{"id":1.00000000000000001}'))).status).to.equal(422)
    expect((await app.post('/', typed(JSON_TYPE, body))).text).to.include(body)
  })

  it('drop the keys that reach a prototype', async () => {
    const app = await startApp(files)
    const json = '{"__proto__":{"x":1},"a":[{"\\u005f_proto__":1}],"constructor":{"prototype":{"x":1}}}'
    expect((await app.post('/', typed(JSON_TYPE, json))).text).to.include('"body":{"a":[{}]}')
    expect(
      (await app.post('/', { form: '__proto__[x]=1&constructor[prototype][x]=1&a=1' })).json.body,
    ).to.eql({ a: '1' })
    expect({}.x).to.equal(undefined)
  })

  for (const [name, path, request, status, cause] of [
    ['broken JSON', '/', typed(JSON_TYPE, '{"a":'), 400, 'not valid JSON'],
    ['undeclared Latin-1', '/', typed(JSON_TYPE, Buffer.from('"é"', 'latin1')), 400, 'UTF-8'],
    ['broken gzip', '/', typed(JSON_TYPE, '{}', { 'content-encoding': 'gzip' }), 400, 'gzip'],
    ['JSON 65 deep', '/', typed(JSON_TYPE, `${'['.repeat(65)}${']'.repeat(65)}`), 400, '64'],
    [
      'JSON 400,000 deep',
      '/',
      typed(JSON_TYPE, `${'['.repeat(4e5)}12345678901234567890${']'.repeat(4e5)}`),
      400,
      '64',
    ],
    ['a form 65 deep', '/', { form: `a${'[a]'.repeat(64)}=1` }, 400, '64'],
    ['10,001 fields', '/', { form: 'a=1&'.repeat(10_001) }, 400, '10,000'],
    [
      'multipart that is cut short',
      '/',
      typed('multipart/form-data; boundary=b', '--b\r\n'),
      400,
      'multipart',
    ],
    ['more than 1 MB', '/', typed('text/plain', Buffer.alloc(2 ** 20 + 1)), 413, '1 MB'],
    [
      'more than its own limit, chunked',
      '/small',
      typed('text/plain', 'x'.repeat(11), { 'transfer-encoding': 'chunked' }),
      413,
      '10 bytes',
    ],
    ['another type where rules apply', '/rules', typed('text/csv', 'a'), 415, 'text/csv'],
    ['an unknown charset', '/', typed(`${JSON_TYPE}; charset=klingon`, '{}'), 415, 'klingon'],
    ['an unknown encoding', '/', typed(JSON_TYPE, '{}', { 'content-encoding': 'lzma' }), 415, 'lzma'],
  ]) {
    it(`are refused with ${status} for ${name}`, async () => {
      const answer = await (
        await startApp(files)
      ).post(path, { ...request, headers: { ...request.headers, connection: 'keep-alive' } })
      expect(answer.status).to.equal(status)
      expect(answer.json.error).to.include(cause)
    })
  }
})

describe('uploads', () => {
  const start = async () => {
    const temporary = makeFolder()
    const server = await serve(makeFolder(files), [], { env: { TMPDIR: temporary } })
    return { server, leftOver: () => readdirSync(temporary).length }
  }
  const keepAlive = (request) => ({ ...request, headers: { ...request.headers, connection: 'keep-alive' } })

  it('keep their names, skip an untouched input, and are removed after the response', async () => {
    const { server, leftOver } = await start()
    const { json } = await server.post(
      '/upload',
      await multipart([
        ['file', new Blob(['é'], { type: 'text/plain' }), 'café.pdf'],
        ['note', 'ü'],
      ]),
    )
    expect(json).to.eql({ file: { name: 'café.pdf', type: 'text/plain', size: 2 }, note: 'ü', content: 'é' })
    const untouched =
      '--b\r\nContent-Disposition: form-data; name="file"; filename=""\r\nContent-Type: application/octet-stream\r\n\r\n\r\n--b--\r\n'
    expect((await server.post('/upload', typed('multipart/form-data; boundary=b', untouched))).json).to.eql(
      {},
    )
    await until(() => leftOver() === 0)
  })

  it('leave nothing behind when too large or abandoned', async () => {
    const { server, leftOver } = await start()
    const large = await multipart([['file', new Blob([Buffer.alloc(11 * 2 ** 20)]), 'large']])
    const refused = await server.post(
      '/upload',
      keepAlive({ ...large, headers: { ...large.headers, 'transfer-encoding': 'chunked' } }),
    )
    expect([refused.status, refused.json.error]).to.eql([413, 'The body is larger than the limit of 10 MB'])
    await until(() => leftOver() === 0)

    const socket = connect(new URL(server.url).port, '127.0.0.1')
    socket.write(
      `POST /upload HTTP/1.1\r\nHost: a\r\nContent-Type: ${large.headers['content-type']}\r\nContent-Length: 5000000\r\n\r\n`,
    )
    socket.write(large.body.subarray(0, 100_000))
    await until(() => leftOver() === 1)
    socket.destroy()
    await until(() => leftOver() === 0)
    expect((await server.get('/')).status).to.equal(200)
  })

  it('refuse a gzip bomb without unpacking it', async () => {
    const { server } = await start()
    const gigabyte = Buffer.concat(Array(64).fill(gzipSync(Buffer.alloc(16 * 2 ** 20))))
    const kilobytesBefore = (await server.get('/peak')).json
    for (const type of [JSON_TYPE, 'multipart/form-data; boundary=b']) {
      expect(
        (await server.post('/', keepAlive(typed(type, gigabyte, { 'content-encoding': 'gzip' })))).status,
      ).to.equal(413)
    }
    expect((await server.get('/peak')).json - kilobytesBefore).to.be.below(100 * 1024)
  })
})
