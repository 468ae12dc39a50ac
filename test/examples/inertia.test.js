import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { basename, join, relative } from 'node:path'
import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { describeInBrowser } from '../support/browser.js'
import { run, serve, waybill } from '../support/cli.js'
import { makeFolder, ROOT, writeFiles } from '../support/files.js'
import { describeWith } from '../support/needs.js'
import { until } from '../support/wait.js'

const EXAMPLE = join(ROOT, 'examples/inertia')
const PACKAGES = join(EXAMPLE, 'node_modules')
const MARKUP = `</script><script>window.ran=1</script><img src=x onerror="window.ran=1"><!-- &amp; $& '\\ 😀`

function copyOfExample() {
  const dir = makeFolder()
  cpSync(EXAMPLE, dir, {
    recursive: true,
    filter: (path) => !/^(node_modules|dist|data|\.env)$/.test(basename(path)),
  })
  symlinkSync(PACKAGES, join(dir, 'node_modules'), 'junction')
  return dir
}

async function succeeds(running) {
  const { code, output } = await running
  expect(code, output).to.equal(0)
}

const tool = (cwd, bin, ...args) => succeeds(run(process.execPath, [join(PACKAGES, bin), ...args], { cwd }))
const build = (dir) => tool(dir, 'vite/bin/vite.js', 'build', '--configLoader', 'runner')

let builtAssets

/** Vite builds the example once, and later copies get the same files. */
async function builtCopyOfExample() {
  const dir = copyOfExample()
  if (builtAssets) {
    writeFiles(dir, builtAssets)
  } else {
    await build(dir)
    const files = readdirSync(join(dir, 'dist'), { recursive: true, withFileTypes: true }).filter((it) =>
      it.isFile(),
    )
    const paths = files.map(({ parentPath, name }) => join(parentPath, name))
    builtAssets = Object.fromEntries(paths.map((path) => [relative(dir, path), readFileSync(path)]))
  }
  return dir
}

describeWith(existsSync(PACKAGES), 'run `npm ci` in examples/inertia', 'the Inertia example', () => {
  it('passes its type check', () => tool(EXAMPLE, 'typescript/bin/tsc'))

  it('has fresh generated types', async () => {
    const cwd = copyOfExample()
    await succeeds(waybill(['migrate'], { cwd }))
    await succeeds(waybill(['generate-types', '--check', '--client', 'client/waybill.generated.ts'], { cwd }))
  })

  describeInBrowser('in a browser', (openPage) => {
    let dir, server, page, loads, crashes

    beforeEach(async () => {
      dir = await builtCopyOfExample()
      ;[server, page] = await Promise.all([serve(dir, ['--migrate', '--settle', '100ms']), openPage()])
      loads = 0
      crashes = []
      page.on('request', (request) => (loads += request.isNavigationRequest()))
      page.on('pageerror', (error) => crashes.push(error.message))
      await page.goto(server.url)
      await shows('1 of 3 done')
    })

    const shows = (text) => page.getByText(text, { exact: true }).waitFor()
    const heading = (name) => page.getByRole('heading', { name }).waitFor()
    const follow = (name) => page.getByRole('link', { name, exact: true }).click()
    const titles = () => page.locator('li label').allTextContents()
    const responseTo = (header) => page.waitForResponse((response) => header in response.request().headers())
    const edit = (name, change) => writeFiles(dir, { [name]: change(readFileSync(join(dir, name), 'utf8')) })
    async function add(title) {
      await page.getByLabel('Title').fill(title)
      await page.getByLabel('Title').press('Enter')
    }
    function expectLoads(count) {
      expect({ loads, crashes }).to.eql({ loads: count, crashes: [] })
    }

    it('navigates and reloads partially, without a page load', async () => {
      const partial = responseTo('x-inertia-partial-data')
      await follow('done')
      expect((await (await partial).json()).props).to.have.keys('show', 'todos', 'errors')
      await until(async () => (await titles()).join() === 'Start the example')
      await shows('1 of 3 done')
      await follow('About')
      await heading('About')
      expect(page.url()).to.equal(`${server.url}/about`)
      await page.goBack()
      await heading('To-dos')
      expectLoads(1)
    })

    it('shows the page before its deferred prop', async () => {
      const held = []
      await page.route('**/', (route) =>
        route.request().headers()['x-inertia-partial-data'] === 'progress'
          ? held.push(route)
          : route.continue(),
      )
      await page.reload()
      await shows('Counting…')
      expect(await titles()).to.have.length(3)
      await (await until(() => held[0])).continue()
      await shows('1 of 3 done')
    })

    it("shows a field's error, then adds, ticks and deletes", async () => {
      await add('')
      await shows('Write down what needs doing.')
      await add('Buy milk')
      await shows('Added “Buy milk”')
      await page.getByText('Write down what needs doing.').waitFor({ state: 'detached' })
      await page.getByRole('checkbox', { name: 'Buy milk' }).click()
      await shows('2 of 4 done')
      await page.getByRole('button', { name: 'Delete Buy milk' }).click()
      await shows('Deleted “Buy milk”')
      await shows('1 of 3 done')
      expect(await titles()).not.to.include('Buy milk')
      expectLoads(1)
    })

    it('validates live, and saves nothing', async () => {
      for (const [title, status, state] of [
        ['Start the example', 422, 'visible'],
        ['Something new', 204, 'detached'],
      ]) {
        const answer = responseTo('precognition')
        await page.getByLabel('Title').fill(title)
        await page.getByLabel('Title').blur()
        expect((await answer).status()).to.equal(status)
        await page.getByText('That is already on the list.').waitFor({ state })
      }
      expect((await server.get('/')).text)
        .to.include('Start the example')
        .and.not.include('Something new')
      expectLoads(1)
    })

    it('refuses a large file, and gives a small one back byte for byte', async () => {
      const attach = (buffer) =>
        page.getByLabel('Attachment').setInputFiles({ name: 'größe.html', mimeType: 'text/html', buffer })
      await attach(Buffer.alloc(2_000_000))
      await add('Read this')
      await page.locator('#attachment-error:not(:empty)').waitFor()
      const bytes = Buffer.from([0, 255, 13, 10, 128])
      await attach(bytes)
      await add('Read this')
      const file = await server.get(await page.getByRole('link', { name: 'größe.html' }).getAttribute('href'))
      expect(file.bytes).to.eql(bytes)
      expect(file.headers['content-disposition']).to.match(/^attachment/)
      expectLoads(1)
    })

    it('loads a new build at the next visit, and keeps the flash', async () => {
      const before = (await server.get('/about')).text
      edit('client/pages/Todos.tsx', (text) => text.replace('<h1>To-dos', '<h1>Rebuilt'))
      await build(dir)
      await until(async () => (await server.get('/about')).text !== before)
      await add('Survive a release')
      await heading('Rebuilt')
      await shows('Added “Survive a release”')
      expectLoads(2)
    })

    it('recovers from a lost CSRF cookie', async () => {
      await page.context().clearCookies()
      const remove = () => page.getByRole('button', { name: 'Delete Start the example' }).click()
      await remove()
      await shows('The page had expired. Please try again.')
      await remove()
      await shows('0 of 2 done')
      expectLoads(1)
    })

    it('shows the 404 page, to a visit and to a page load', async () => {
      edit('manifests/routes.yaml', (text) => text.replace('get: /about', 'get: /moved'))
      await until(async () => (await server.get('/about')).status === 404)
      await follow('About')
      await heading('Page not found')
      expectLoads(1)
      expect((await page.reload()).status()).to.equal(404)
      await heading('Page not found')
    })

    async function logIn(password) {
      await page.getByLabel('Email').fill('demo@example.com')
      await page.getByLabel('Password').fill(password)
      await page.getByRole('button', { name: 'Log in' }).click()
    }

    it('sends a stranger to log in and back, past a wrong password, and logs out', async () => {
      await page.goto(`${server.url}/account?tab=1`)
      await heading('Log in')
      await logIn('wrong')
      await shows('The email address or the password is wrong.')
      await logIn('password')
      await shows('Logged in as demo@example.com')
      expect([page.url(), await page.evaluate(() => document.cookie)]).to.match(
        /\/account\?tab=1,(?!.*waybill_session)/,
      )
      await page.getByRole('button', { name: 'Log out' }).click()
      await shows('You are logged out.')
      await follow('Account')
      await until(() => page.url() === `${server.url}/login`)
      await heading('Log in')
      expectLoads(3)
    })

    it("refuses a form of another origin, which the browser sends with the session's cookie", async () => {
      await follow('Account')
      await logIn('password')
      await shows('Logged in as demo@example.com')
      const form = `<form method="post" action="${server.url}/logout"><button>Win a prize</button></form>`
      const other = await startApp(`routes: [{ get: /, respond: { html: '${form}' } }]`)
      await page.goto(other.url)
      const answer = page.waitForResponse(`${server.url}/logout`)
      await page.getByRole('button').click()
      expect((await answer).status()).to.equal(419)
      await page.goto(`${server.url}/account`)
      await shows('Logged in as demo@example.com')
    })

    it('shows any text as it is, and runs none', async () => {
      const expectIntact = async () => {
        await shows('1 of 4 done')
        expect((await titles())[0]).to.equal(MARKUP)
        expect(await page.evaluate(() => window.ran)).to.equal(undefined)
      }
      await add(MARKUP)
      await shows(`Added “${MARKUP}”`)
      await expectIntact()
      await page.reload()
      await expectIntact()
      expectLoads(2)
    })
  })
})
