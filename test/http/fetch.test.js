import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { until } from '../support/wait.js'

describe('fetch', () => {
  const files = {
    'routes.yaml': 'routes: [{ any: "/{how}", handler: a.run }]',
    'handlers/a.ts': `
      import { PassThrough } from 'node:stream'
      import { gzipSync } from 'node:zlib'
      const ways = {
        echo: ({ request, ip, href, method }) => ({ method, ip, href, name: request.body?.name, size: request.body?.file?.size }),
        cookies: ({ cookies }) => void cookies.set('a', '1').set('b', '2'),
        away: (ctx) => ctx.redirect('/echo'),
        packed: (ctx) => (ctx.set('Content-Encoding', 'gzip'), gzipSync('unpacked')),
        large: () => 'x'.repeat(3_000_000),
        endless: (ctx) => { const it = new PassThrough().on('close', () => ctx.log.info({ event: 'closed' }, '')); it.write('first'); return it },
        never: () => new Promise(() => {}),
        broken: async function* () { yield 'half'; await new Promise(setImmediate); throw new Error('broken') },
      }
      export const run = (ctx) => ways[ctx.params.how](ctx)
    `,
  }

  it('takes what the global one does, and gives a real Response', async () => {
    const { fetch } = (await startApp(files)).waybill
    const form = new FormData()
    form.set('name', 'Ann')
    form.set('file', new Blob(['abc']), 'a.txt')
    expect(await (await fetch('/echo?a=1', { method: 'POST', body: form })).json()).to.eql({
      method: 'POST',
      ip: '127.0.0.1',
      href: 'http://localhost/echo?a=1',
      name: 'Ann',
      size: 3,
    })
    expect((await (await fetch(new Request('https://shop.example/echo'))).json()).href).to.equal(
      'https://shop.example/echo',
    )
    expect((await fetch('/cookies')).headers.getSetCookie()).to.have.length(2)
    expect([(await fetch('/away')).status, (await fetch('/echo', { method: 'HEAD' })).body]).to.eql([
      302,
      null,
    ])
    expect([await (await fetch('packed')).text(), (await (await fetch('/large')).text()).length]).to.eql([
      'unpacked',
      3_000_000,
    ])
  })

  it('streams, can be given up, and fails on a body that breaks off', async () => {
    const app = await startApp(files)
    const reader = (await app.waybill.fetch('/endless')).body.getReader()
    expect(Buffer.from((await reader.read()).value).toString()).to.equal('first')
    await reader.cancel()
    await until(() => app.events('closed').length === 1)
    const failureOf = (promise) =>
      promise.then(
        () => 'none',
        ({ code }) => code,
      )
    expect(await failureOf(app.waybill.fetch('/never', { signal: AbortSignal.timeout(20) }))).to.equal(
      'ABORT_ERR',
    )
    expect(await failureOf(app.waybill.fetch('/broken').then((it) => it.text()))).to.equal('ECONNRESET')
  })

  it('passes through middleware that was added to Koa', async () => {
    const { waybill } = await startApp(files)
    waybill.koa.use((ctx, next) => next().then(() => ctx.set('X-Around', 'yes')))
    expect((await waybill.fetch('/echo')).headers.get('x-around')).to.equal('yes')
  })
})
