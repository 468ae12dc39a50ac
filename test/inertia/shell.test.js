import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { saveByRename } from '../support/files.js'
import { until } from '../support/wait.js'
import { embeddedPage, visitorOf } from './client.js'

const MANIFEST = 'dist/.vite/manifest.json'
const build = (hash) =>
  JSON.stringify({
    'main.tsx': {
      file: `main-${hash}.js`,
      isEntry: true,
      css: ['main.css'],
      imports: ['_a'],
      dynamicImports: ['late'],
    },
    _a: { file: 'a.js', css: ['a.css'], imports: ['main.tsx'] },
    late: { file: 'late.js' },
  })
const appWith = (inertia, files) => ({
  'routes.yaml': `inertia: ${inertia}\nroutes: [{ get: /, page: Home }]`,
  [MANIFEST]: build(1),
  ...files,
})
const urlsIn = ({ text }) => [...text.matchAll(/(?:src|href)="(.*?)"/g)].map((match) => match[1])

describe('the first HTML page', () => {
  it('needs no settings', async () => {
    const app = await startApp('routes: [{ get: /, page: Home, props: { n: 1 } }]')
    const response = await app.get('/?a=b')
    expect(response.headers).to.include({ 'content-type': 'text/html; charset=utf-8', vary: 'X-Inertia' })
    expect(response.headers).not.to.have.property('x-inertia')
    expect(response.text)
      .to.match(/^<!doctype html>/)
      .and.include('<div id="app"></div>')
    expect(embeddedPage(response)).to.eql({
      component: 'Home',
      props: { n: 1, errors: {} },
      url: '/?a=b',
      version: null,
    })
  })

  it("puts the page and the build's files at the template's marks", async () => {
    const template = { 'shell.html': '<i>@vite</i><main>@inertia</main>' }
    const app = await startApp(
      appWith(`{ template: shell.html, vite: { manifest: ${MANIFEST}, base: /b } }`, template),
    )
    const response = await app.get('/')
    expect(response.text).to.match(/^<i><link rel="stylesheet".*<\/i><main><script .*<\/div><\/main>$/s)
    expect(response.text).to.include('<script type="module" src="/b/main-1.js">')
    expect(response.text).to.include('<link rel="modulepreload" href="/b/a.js">')
    expect(urlsIn(response)).to.eql(['/b/main.css', '/b/main-1.js', '/b/a.css', '/b/a.js'])
  })

  it('puts the files in the head of a template with no mark for them', async () => {
    const app = await startApp(appWith(`{ vite: ${MANIFEST} }`))
    expect((await app.get('/')).text).to.match(/<head>.*main-1\.js.*<\/head>/s)
  })

  it('uses the dev server when its URL is not empty', async () => {
    const files = appWith(`{ vite: { manifest: ${MANIFEST}, entry: main.tsx, devServer: "\${DEV:-}" } }`)
    expect(urlsIn(await (await startApp(files)).get('/'))).to.include('/main-1.js')
    const response = await (await startApp(files, { env: { DEV: 'http://localhost:5173/' } })).get('/')
    expect(urlsIn(response)).to.eql(['http://localhost:5173/@vite/client', 'http://localhost:5173/main.tsx'])
    expect(response.text).to.include('http://localhost:5173/@react-refresh')
  })

  for (const [inertia, files, message] of [
    ['{ template: no.html }', {}, '`no.html` cannot be read'],
    ['{ template: a.html }', { 'a.html': '<p>@inertiaHead</p>' }, 'the template needs `@inertia`'],
    ['{ vite: no.json }', {}, '`no.json` cannot be read; run the Vite build'],
    ['{ vite: a.json }', { 'a.json': '{"name":"a"}' }, '`a.json` is not the manifest of a Vite build'],
    ['{ vite: a.json }', { 'a.json': '{"main.tsx":' }, '`a.json` is not the manifest of a Vite build'],
    [`{ vite: { manifest: ${MANIFEST}, entry: main.ts } }`, {}, 'did you mean `main.tsx`'],
    ['{ vite: { devServer: "http://localhost:5173" } }', {}, '`devServer` needs `entry`'],
    ['{ vite: { entry: main.tsx } }', {}, '`vite` needs `manifest`'],
  ]) {
    it(`refuses to load ${inertia} ${Object.values(files)}`, async () => {
      expect(await problemOf(appWith(inertia, files)))
        .to.match(/^routes.yaml:1:\d+ BAD_INERTIA/)
        .and.include(message)
    })
  }
})

describe('the asset version', () => {
  const versionOf = async (app) => embeddedPage(await app.get('/')).version

  it('changes when Vite builds again', async () => {
    const app = await startApp(appWith(`{ vite: ${MANIFEST} }`), { watch: true })
    const visit = (version) => visitorOf(app).get('/', { headers: { 'x-inertia-version': version } })
    const old = await versionOf(app)
    expect((await visit(old)).status).to.equal(200)
    saveByRename(app.dir, MANIFEST, build(2))
    await until(async () => (await versionOf(app)) !== old)
    expect(urlsIn(await app.get('/'))).to.include('/main-2.js')
    expect((await visit(old)).status).to.equal(409)
    expect((await visit(await versionOf(app))).status).to.equal(200)
  })

  it('stays while the manifest is broken', async () => {
    const app = await startApp(appWith(`{ vite: ${MANIFEST} }`))
    const old = await versionOf(app)
    await app.edit({ [MANIFEST]: '{' })
    expect(await versionOf(app))
      .to.be.a('string')
      .and.equal(old)
  })

  it('can be given', async () => {
    expect(await versionOf(await startApp(appWith(`{ vite: ${MANIFEST}, version: 7 }`)))).to.equal('7')
  })
})
