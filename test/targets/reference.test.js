import { expect } from 'chai'
import { SHOP } from '../generate/shop.js'
import { problemOf, startApp } from '../support/app.js'
import { describeInBrowser } from '../support/browser.js'

describe('the openapi target', () => {
  it('serves a page and its files, with and without the trailing slash', async () => {
    const app = await startApp(`routes: [{ get: '/{team}/docs/{*file?}', openapi: { title: '<b>&' } }]`)
    for (const path of ['/a/docs', '/a/docs/', '/a/docs?from=/b/c']) {
      const { text, headers } = await app.get(path)
      expect(headers['content-security-policy']).to.include("default-src 'none'")
      expect(text).to.include('<title>&#60;b&#62;&#38;</title>')
      const files = [...text.matchAll(/(?:src|href)="(\..*?)"/g)].map(
        ([, url]) => new URL(url, app.url + path).pathname,
      )
      expect(files).to.eql(
        ['swagger-ui.css', 'swagger-ui-bundle.js', 'start.js'].map((name) => `/a/docs/${name}`),
      )
    }
    const { status, headers } = await app.get('/a/docs/swagger-ui.css')
    expect([status, headers['content-type']]).to.eql([200, 'text/css; charset=utf-8'])
    const again = await app.get('/a/docs/swagger-ui.css', { headers: { 'if-none-match': headers.etag } })
    expect([again.status, again.text]).to.eql([304, ''])
    for (const name of ['index.js', '..%2Findex.js', 'constructor']) {
      expect((await app.get(`/a/docs/${name}`)).status).to.equal(404)
    }
  })

  it('stands behind its middleware, follows a reload, and shows no environment value', async () => {
    const manifest = (path) => `
      routes:
        - { get: '/docs/{*path?}', openapi: { title: '\${KEY}', version: '2.0' }, middleware: { bearer: { tokens: '\${KEY}' } } }
        - { get: ${path}, respond: { json: { key: '\${KEY}' } }, description: '\${KEY}' }
    `
    const app = await startApp(manifest('/old'), { env: { KEY: 'a-long-secret' } })
    for (const path of ['/docs', '/docs/openapi.json', '/docs/start.js'])
      expect((await app.get(path)).status).to.equal(401)
    const read = () => app.get('/docs/openapi.json', { headers: { authorization: 'Bearer a-long-secret' } })
    const { json, text } = await read()
    expect(json.info).to.eql({ title: '${KEY}', version: '2.0' })
    expect(json.paths).to.have.all.keys('/old')
    expect(text).to.not.include('a-long-secret')
    await app.edit({ 'routes.yaml': manifest('/new') })
    expect((await read()).json.paths).to.have.all.keys('/new')
  })

  it('needs a path that ends in an optional wildcard', async () => {
    for (const path of ['/docs', '/docs/{*path}']) {
      expect(await problemOf(`routes: [{ get: '${path}', openapi: {} }]`)).to.include('`/docs/{*path?}`')
    }
  })
})

describeInBrowser('the API reference', (openPage) => {
  it('makes real calls, and loads nothing from another host', async () => {
    const other = await startApp('{ globalMiddleware: logger, routes: [{ get: /a.png, respond: {} }] }')
    const more = `
      globalMiddleware: csrf
      routes:
        - post: /ping
          name: ping
          summary: <i>Ping</i>
          description: '![a](${other.url}/a.png) <img src="/none" onerror="document.title = 1">'
          respond: { text: pong }
    `
    const app = await startApp({ ...SHOP, 'manifests/more.yaml': more }, { migrate: true })
    const page = await openPage({ viewport: { width: 1200, height: 900 } })
    const [asked, errors] = [[], []]
    page.on('request', (request) => asked.push(request.url()))
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
    page.on('pageerror', (error) => errors.push(error.message))
    const tryOut = async (method, path, fill) => {
      const operation = page.locator(`.opblock-${method}:has([data-path="${path}"])`)
      await operation.locator('.opblock-summary-control').click()
      await operation.getByRole('button', { name: 'Try it out' }).click()
      await fill?.(operation)
      await operation.getByRole('button', { name: 'Execute' }).click()
      return operation.locator('.live-responses-table .highlight-code pre').innerText()
    }

    await page.goto(`${app.url}/docs`)
    const listed = await tryOut('get', '/posts', async (operation) => {
      await operation.getByPlaceholder('filter[id][gt]').fill('1')
    })
    expect(JSON.parse(listed).data.map(({ title }) => title)).to.eql(['Second'])
    expect(asked.filter((url) => !url.startsWith(`${app.url}/`) && !/^(data|blob):/.test(url))).to.eql([])
    expect(errors).to.eql([])

    expect(await tryOut('post', '/ping')).to.equal('pong')
    expect(await page.getByText('<i>Ping</i>').count()).to.equal(1)
    expect(await page.title()).to.equal('Shop')
    expect(errors.join()).to.include('Content Security Policy')
    expect(other.events('request')).to.eql([])
  })
})
