import { expect } from 'chai'
import { describeInBrowser } from '../support/browser.js'
import { saveByRename } from '../support/files.js'
import { until } from '../support/wait.js'
import { GUARD, MANIFEST, MARKUP, serveWithAdmin, TOKEN } from './app.js'

describeInBrowser('the admin page', (openPage) => {
  /** On a phone. Each wait also checks that nothing sticks out, and that no text has become markup. */
  async function open() {
    const [server, page] = await Promise.all([
      serveWithAdmin(MANIFEST),
      openPage({ httpCredentials: { username: '', password: TOKEN }, viewport: { width: 360, height: 740 } }),
    ])
    const [origins, errors] = [new Set(), []]
    page
      .on('request', (request) => origins.add(new URL(request.url()).origin))
      .on('pageerror', (error) => errors.push(error))
      .on(
        'console',
        (message) => /Content Security Policy/.test(message.text()) && errors.push(message.text()),
      )
    await page.goto(server.admin.url)

    async function shows(selector, text) {
      await page.locator(selector).filter({ hasText: text, visible: true }).first().waitFor()
      const seen = await page.evaluate(() => ({
        width: document.documentElement.scrollWidth,
        images: document.images.length,
        title: document.title,
      }))
      expect(seen, `with ${text}`).to.eql({ width: 360, images: 1, title: 'Waybill' })
      expect([[...origins], errors]).to.eql([[server.admin.url], []])
    }
    return { server, page, shows }
  }

  it('searches, opens a route and matches a URL, all by keyboard', async () => {
    const { server, page, shows } = await open()
    const { keyboard } = page
    await shows('.group', '{tenant}.example.com')

    await keyboard.press('/')
    await keyboard.type('BEARER count')
    await shows('#found', '1 of 3')
    await keyboard.press('Tab')
    await keyboard.press('Tab')
    await server.post('/orders')
    await shows('.row .warn.number', '1')
    await shows('a:focus-visible', 'POST /orders')
    await keyboard.press('Enter')
    await shows('h2:focus', 'POST /orders')
    for (const text of ['listed bearer tokens', '${TOKEN}', 'required|integer', '422', 'routes.yaml:8']) {
      await shows('#route', text)
    }

    await page.goBack()
    await shows('a:focus', 'POST /orders')
    expect(await page.getByLabel('Search routes').inputValue()).to.equal('BEARER count')
    await page.goto(`${server.admin.url}/#route?id=GET+/users/{id}`)
    await page.reload()
    await shows('#route p', MARKUP)

    await page.getByRole('link', { name: 'Match' }).press('Enter')
    const match = async (url) => {
      await page.getByLabel('Path or URL').fill(url)
      await keyboard.press('Enter')
    }
    await match(`/users/${MARKUP}`)
    await shows('.outcome', `Invalid parameter '${MARKUP}'`)
    await match('/orders')
    await shows('.outcome', 'This path takes POST')
    await match(
      'http://acme.example.com/a-path-that-is-long/1/has-a-piece-that-is-wider-than-the-screen-of-a-phone-by-far',
    )
    await shows('.outcome', 'acme')
    await page.locator('.outcome a').press('Enter')
    await shows('.chain', MARKUP)
  })

  it('follows a rejected edit and a weaker one, rolls back, and notices that the server is away', async () => {
    const { server, page, shows } = await open()
    await page.getByRole('link', { name: 'Guards' }).click()
    await shows('#guards li', /orders-are-validated.*Holds/)

    saveByRename(server.dir, 'routes.yaml', `${MANIFEST.replace(/ +request:.*\n/, '')}'${MARKUP}': 1\n`)
    await shows('#problems', `unknown key \`${MARKUP}\``)
    await shows('#guards li', /orders-are-validated.*Blocks the edit/)
    await shows('#state', 'rejected')

    saveByRename(server.dir, 'routes.yaml', MANIFEST.replace(GUARD, ''))
    await page.getByRole('link', { name: 'Releases' }).click()
    await shows('#chosen .changes >> nth=0', /Weakened.*POST \/orders.*lost the middleware bearer/)
    await shows('#reloads', MARKUP)
    await page.locator('#rejected').waitFor({ state: 'hidden' })

    await page.getByRole('button', { name: 'Roll back to' }).click()
    await shows('dialog', /Changed.*POST \/orders/)
    const confirmWith = async (token) => {
      await page.getByLabel('Admin token').fill(token)
      await page.keyboard.press('Enter')
    }
    await confirmWith('wrong')
    await shows('dialog', 'That is not the admin token')
    expect((await server.post('/orders')).status).to.equal(422)
    await confirmWith(TOKEN)
    await shows('#state', 'rolled back')
    expect((await server.post('/orders')).status).to.equal(401)
    await until(async () => (await page.getByLabel('Admin token').inputValue()) === '')

    server.child.kill('SIGKILL')
    await shows('#away', 'not answering')
  })
})
