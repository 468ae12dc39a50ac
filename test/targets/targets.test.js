import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'

describe('respond', () => {
  it('sends JSON, text, HTML or nothing', async () => {
    const app = await startApp(`
      routes:
        - { get: /json, respond: { status: 201, headers: { X-A: 1 }, json: { id: 9007199254740993, no: null } } }
        - { get: /null, respond: { json: null } }
        - { get: /text, respond: { text: <b> } }
        - { get: /html, respond: { html: <b> } }
        - { get: /xml, respond: { text: <b>, headers: { Content-Type: text/xml } } }
        - { get: /empty, respond: {} }
    `)
    const answer = async (path) => {
      const { status, headers, text } = await app.get(path)
      return [status, headers['content-type']?.split(';')[0], text]
    }
    expect(await answer('/json')).to.eql([201, 'application/json', '{"id":9007199254740993,"no":null}'])
    expect((await app.get('/json')).headers['x-a']).to.equal('1')
    expect(await answer('/null')).to.eql([200, 'application/json', 'null'])
    expect(await answer('/text')).to.eql([200, 'text/plain', '<b>'])
    expect(await answer('/html')).to.eql([200, 'text/html', '<b>'])
    expect(await answer('/xml')).to.eql([200, 'text/xml', '<b>'])
    expect(await answer('/empty')).to.eql([204, undefined, ''])
  })

  it('gives middleware a fresh copy of its data', async () => {
    const app = await startApp({
      'handlers/middleware/add.ts': 'export default async (ctx, next) => { await next(); ctx.body.push(2) }',
      'routes.yaml': 'routes: [{ get: /, respond: { json: [1] }, middleware: add }]',
    })
    expect([(await app.get('/')).json, (await app.get('/')).json]).to.eql([
      [1, 2],
      [1, 2],
    ])
  })
})

describe('redirect', () => {
  it('goes to a URL or a route, and carries parameters over', async () => {
    const app = await startApp(`
      routes:
        - { get: "/users/{user}/{tab}", respond: {}, name: user }
        - { get: /out, redirect: "https://example.com/a?b=c" }
        - { get: "/people/{user}", redirect: { route: user, params: { tab: posts }, query: { a: 1 }, permanent: true } }
        - { get: "/old/{*path}", redirect: "/{path}" }
    `)
    const answer = async (path) => {
      const { status, headers } = await app.get(path)
      return [status, headers.location]
    }
    expect(await answer('/out')).to.eql([302, 'https://example.com/a?b=c'])
    expect(await answer('/people/a%2F%0D%0Ab')).to.eql([301, '/users/a%2F%0D%0Ab/posts?a=1'])
    expect(await answer('/old/a/b')).to.eql([302, '/a/b'])
    expect(await answer('/old//example.com')).to.eql([302, '/%2Fexample.com'])
  })
})

describe('static', () => {
  const files = {
    'routes.yaml': 'routes: [{ get: "/assets/{*path?}", static: public }]',
    'public/app.css': '0123456789',
    'public/index.html': '<p>',
    'public/empty file': '',
    'public/.env': 'secret',
    'public/.git/config': 'secret',
    'secret.txt': 'secret',
  }

  it('serves files with their type, an ETag and ranges', async () => {
    const app = await startApp(files)
    const { text, headers } = await app.get('/assets/app.css')
    expect([text, headers['content-type'], headers['content-length']]).to.eql([
      '0123456789',
      'text/css; charset=utf-8',
      '10',
    ])
    const asking = (extra) => app.get('/assets/app.css', { headers: extra })
    expect(await asking({ 'if-none-match': headers.etag })).to.include({ status: 304, text: '' })
    const part = await asking({ range: 'bytes=2-4' })
    expect([part.status, part.text, part.headers['content-range']]).to.eql([206, '234', 'bytes 2-4/10'])
    expect(await asking({ range: 'bytes=2-4', 'if-range': '"old"' })).to.include({ status: 200 })
    expect((await asking({ range: 'bytes=-500' })).text).to.equal('0123456789')
    const beyond = await asking({ range: 'bytes=50-' })
    expect([beyond.status, beyond.headers['content-range']]).to.eql([416, 'bytes */10'])
    expect((await app.head('/assets/app.css')).headers['content-length']).to.equal('10')
    expect((await app.get('/assets/')).text).to.equal('<p>')
    expect(await app.get('/assets/empty%20file')).to.include({ status: 200, text: '' })
  })

  it('serves no dotfile and nothing outside its folder', async () => {
    const app = await startApp(files)
    symlinkSync('../secret.txt', join(app.dir, 'public/link.txt'))
    symlinkSync('.env', join(app.dir, 'public/env.txt'))
    for (const path of [
      '.env',
      '.git/config',
      '../secret.txt',
      '%2e%2e%2fsecret.txt',
      '..%5csecret.txt',
      'link.txt',
      'env.txt',
      'nope',
      'app.css/x',
      'x'.repeat(5000),
    ]) {
      expect(await app.get(`/assets/${path}`), path).to.include({ status: 404, text: '404 Not Found' })
    }
  })

  for (const folder of ['.', '..', 'manifests', 'handlers', 'lib']) {
    it(`refuses the folder ${folder}, which holds the app itself`, async () => {
      const problem = await problemOf({
        'manifests/routes.yaml': `routes: [{ get: "/{*path}", static: "${folder}" }]`,
        'handlers/a.ts': `export * from '../lib/keys.js'`,
        'lib/keys.ts': 'export const key = 1',
      })
      expect(problem).to.include('BAD_STATIC').and.include("holds the app's")
    })
  }
})
