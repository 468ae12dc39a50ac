import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { makeFolder } from '../support/files.js'

const route = (path, text = 'ok') => `routes:\n  - { get: ${path}, respond: { text: ${text} } }\n`
const deny = { 'handlers/middleware/auth.ts': 'export default (ctx) => { ctx.status = 401 }' }

describe('manifest files', () => {
  it('merges files, folders and documents, and skips hidden and other files', async () => {
    const dir = makeFolder({
      'manifests/a.yaml': `${route('/a')}---\n${route('/b')}---\n# nothing\n`,
      'manifests/deep/c.YML': route('/c'),
      'manifests/comments.yaml': '# only a comment\n',
      'manifests/empty.yaml': '',
      'manifests/.hidden.yaml': route('/x'),
      'manifests/_partial.yaml': route('/x'),
      'manifests/_parts/inner.yaml': route('/x'),
      'manifests/a.yaml~': route('/x'),
      'elsewhere.yaml': route('/d'),
    })
    symlinkSync('../elsewhere.yaml', join(dir, 'manifests/link.yaml'))
    symlinkSync('..', join(dir, 'manifests/deep/loop'))
    const app = await startApp({}, { dir })
    for (const path of ['/a', '/b', '/c', '/d']) expect((await app.get(path)).status, path).to.equal(200)
    expect((await app.get('/x')).status).to.equal(404)
  })

  it('takes one file or another folder as the manifests', async () => {
    const files = { 'api/one.yaml': route('/one'), 'api/two.yaml': route('/two') }
    expect((await (await startApp(files, { manifests: 'api' })).get('/two')).status).to.equal(200)
    expect((await (await startApp(files, { manifests: 'api/one.yaml' })).get('/two')).status).to.equal(404)
  })

  it('refuses an app with no manifest', async () => {
    expect(await problemOf({ 'manifests/notes.txt': '' })).to.include('NO_MANIFEST')
  })

  it('includes a file under its group, relative to the including file', async () => {
    const app = await startApp({
      ...deny,
      'manifests/api/routes.yaml':
        'routes: [{ group: /admin, middleware: auth, routes: [{ include: _admin.yaml }] }]',
      'manifests/api/_admin.yaml': 'routes: [{ include: ../_parts/stats.yaml }]',
      'manifests/_parts/stats.yaml': route('/stats'),
    })
    expect([(await app.get('/admin/stats')).status, (await app.get('/stats')).status]).to.eql([401, 404])
  })

  it('supports anchors and <<, with the mapping winning over what it merges', async () => {
    const app = await startApp({
      ...deny,
      'routes.yaml': `
        x-guarded: &guarded { middleware: [auth], respond: { text: merged } }
        routes:
          - { <<: *guarded, get: /a }
          - { get: /b, middleware: [], <<: [*guarded] }
      `,
    })
    expect([(await app.get('/a')).status, (await app.get('/b')).text]).to.eql([401, 'merged'])
  })

  const text = route('/', 'café')
  const utf16 = (content) => Buffer.from(content, 'utf16le')
  for (const [name, bytes] of Object.entries({
    'a BOM': `\uFEFF${text}`,
    CRLF: text.replaceAll('\n', '\r\n'),
    'UTF-16LE': utf16(`\uFEFF${text}`),
    'UTF-16BE': utf16(`\uFEFF${text}`).swap16(),
    'UTF-16 without a mark': utf16(text),
    'Latin-1 in a comment': Buffer.concat([Buffer.from('# café\n', 'latin1'), Buffer.from(text)]),
  })) {
    it(`reads a file with ${name}`, async () => {
      expect((await (await startApp({ 'routes.yaml': bytes })).get('/')).text).to.equal('café')
    })
  }

  it('locates bytes that are not UTF-8 in a value', async () => {
    expect(await problemOf({ 'routes.yaml': Buffer.from(text, 'latin1') })).to.match(
      /^routes.yaml:2:35 ENCODING/,
    )
  })
})

describe('environment values', () => {
  const manifest = `
    routes:
      - get: /
        respond:
          status: \${STATUS:-200}
          json: { a: "\${A}", b: "\${B:-none}", c: "$\${A}" }
  `

  it('are text, converted only where the schema wants a number', async () => {
    const app = await startApp(manifest, { env: { A: '1, x: [${B}]', B: '', STATUS: '201' } })
    const { status, json } = await app.get('/')
    expect([status, json]).to.eql([201, { a: '1, x: [${B}]', b: 'none', c: '${A}' }])
  })

  it('come from .env, under those already set', async () => {
    const app = await startApp(
      { 'routes.yaml': manifest, '.env': '\uFEFFA=file\r\nB=file\r\n' },
      { env: { B: 'set' } },
    )
    expect((await app.get('/')).json).to.include({ a: 'file', b: 'set' })
  })

  it('must be set', async () => {
    expect(await problemOf(manifest)).to.match(/^routes.yaml:5:19 UNSET_VARIABLE .* A is not set/)
  })

  it('never show in a diagnostic', async () => {
    expect(await problemOf(manifest, { env: { A: '', STATUS: 'hunter2' } }))
      .to.include('${STATUS')
      .and.not.include('hunter2')
    const files = {
      'routes.yaml': 'globalMiddleware: { picky: "${A}" }',
      'handlers/middleware/picky.ts': 'export const create = (key) => { throw new Error("bad key " + key) }',
    }
    expect(await problemOf(files, { env: { A: 'hunter2' } })).to.include('bad key ${A}')
  })
})
