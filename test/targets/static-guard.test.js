import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from 'chai'
import fc from 'fast-check'
import { startApp } from '../support/app.js'

const files = (method, guarded) => ({
  'routes.yaml': `
    routes:
      - { ${method}: "/files/{*path?}", static: public }
      - { get: "/files/private/{*path}", ${guarded}, middleware: { bearer: { tokens: key } } }
      - { get: /files/a/report.txt, ${guarded.replace(/static.*/, 'respond: {}')}, middleware: { bearer: { tokens: key } } }
  `,
  'handlers/a.ts': `export const send = () => 'secret'`,
  'public/a/open.txt': 'open',
  'public/a/report.txt': 'secret',
  'public/private/pay.txt': 'secret',
  'public/private/index.html': 'secret',
})

describe('a guarded file below an open static folder', () => {
  for (const [method, guarded] of [
    ['get', 'static: public/private'],
    ['any', 'handler: a.send'],
  ]) {
    it(`is served under no other spelling (${method}, ${guarded})`, async () => {
      const app = await startApp(files(method, guarded))
      symlinkSync('private', join(app.dir, 'public/link'))
      for (const path of [
        '//private/pay.txt',
        '/private%2Fpay.txt',
        '/private',
        '/private/',
        '/link/pay.txt',
        '/a//report.txt',
      ])
        expect((await app.get(`/files${path}`)).status, path).to.equal(404)

      const slash = fc.constantFrom('/', '//', '%2F', '%2f/', '/./', '/%2e/', '/a/../', '\\', '%5C', '%252F')
      const steps = fc.constantFrom(
        ['private', 'pay.txt'],
        ['%70rivate', 'index.html'],
        ['PRIVATE', 'pay.txt'],
        ['private', ''],
        ['link', ''],
        ['a', 'report.txt'],
      )
      const path = fc.tuple(slash, steps, slash, fc.constantFrom('', '/', '//', '%2F', '?', '#', '%20', '.'))
      const property = fc.asyncProperty(
        path,
        fc.constantFrom('get', 'post'),
        async ([one, [folder, file], two, end], verb) => {
          expect((await app[verb](`/files${one}${folder}${two}${file}${end}`)).text).to.not.equal('secret')
        },
      )
      await fc.assert(property, { seed: 2, numRuns: 400 })

      expect((await app.get('/files//a/open.txt')).text).to.equal('open')
      expect(
        (await app.get('/files/private/pay.txt', { headers: { authorization: 'Bearer key' } })).text,
      ).to.equal('secret')
    })
  }

  it('is not served as an index or through a link when its route is all parameters', async () => {
    const app = await startApp({
      'routes.yaml':
        'routes: [{ get: "/c/{*path}", static: public }, { get: "/c/{user}/{file}", respond: {}, middleware: { bearer: { tokens: key } } }]',
      'public/ann/index.html': 'secret',
    })
    symlinkSync('ann/index.html', join(app.dir, 'public/link.html'))
    for (const path of ['/c/ann', '/c/link.html']) expect((await app.get(path)).status, path).to.equal(404)
  })

  it('does not include an index page that a guarded route merely fits', async () => {
    const app = await startApp({
      'routes.yaml':
        'routes: [{ get: "/{*path?}", static: public }, { get: "/{user}", respond: {}, middleware: { bearer: { tokens: key } } }]',
      'public/index.html': 'home',
    })
    expect((await app.get('/')).text).to.equal('home')
  })
})
