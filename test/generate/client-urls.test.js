import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import { expect } from 'chai'
import { transform } from 'esbuild'
import { startApp } from '../support/app.js'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { typeErrors } from '../support/tsc.js'

const FILES = {
  'routes.yaml': `routes:
    - { get: /url, handler: a.url }
    - { get: '/plain/{id}', name: plain, respond: {} }
    - { get: /, name: api, host: [api.shop.test, API.old.test], respond: {} }
    - { get: '/t/{id}', name: tenant, host: '{tenant}.eu-{zone}.shop.test', respond: {} }
    - { get: /, name: admin, host: 'admin.\${DOMAIN}', respond: {} }
  `,
  'handlers/a.js': `export const url = ({ route, query: { name, ...params } }) => {
    try { return route(name, params, { q: 1 }) } catch { return 'refused' }
  }`,
}

async function generated() {
  const dir = makeFolder(FILES)
  const { code, output } = await waybill(
    ['generate-types', '--client', 'client.ts', '--base-path', 'shop/'],
    { cwd: dir },
  )
  expect(code, output).to.equal(0)
  return dir
}

/** The module as a page at that URL has it. */
async function clientAt(dir, url) {
  const { code } = await transform(readFileSync(join(dir, 'client.ts'), 'utf8'), {
    loader: 'ts',
    format: 'cjs',
  })
  const page = { module: {}, location: new URL(url) }
  runInNewContext(code, page)
  return page.module.exports
}

function outcomeOf(call) {
  try {
    return call()
  } catch {
    return 'refused'
  }
}

describe("the browser's URL builder, with hosts and a base path", () => {
  it('gives what ctx.route gives, on each host', async () => {
    const dir = await generated()
    const app = await startApp(undefined, { dir, basePath: '/shop', env: { DOMAIN: 'Shop.test' } })
    const seen = new Set()
    for (const host of ['shop.test', 'api.old.test:8080', 'acme.eu-2.shop.test.', 'admin.shop.test']) {
      const { route, site } = await clientAt(dir, `http://${host}/`)
      site.variables.DOMAIN = 'Shop.test'
      for (const name of ['plain', 'api', 'tenant', 'admin']) {
        for (const more of [
          {},
          { tenant: 'Blue' },
          { tenant: 'b', zone: '7' },
          { tenant: 'evil.test/', zone: '7' },
        ]) {
          const params = { id: 'a b', ...more }
          const { text } = await app.get(`/url?${new URLSearchParams({ name, ...params })}`, {
            headers: { host },
          })
          expect(
            outcomeOf(() => route(name, params, { q: 1 })),
            `${name} on ${host}`,
          ).to.equal(text)
          seen.add(text)
        }
      }
    }
    expect([...seen]).to.include.members([
      'refused',
      '/shop/?q=1',
      'http://blue.eu-2.shop.test/shop/t/a%20b?q=1',
    ])
  })

  it('takes another base path from the page, and stays on its host for an unknown variable', async () => {
    const { route, site } = await clientAt(await generated(), 'https://shop.test/')
    site.basePath = '/other'
    expect([route('admin'), route('api')]).to.eql(['/other/', 'https://api.shop.test/other/'])
  })

  it('compiles @soak', async () => {
    const dir = makeFolder({ 'client.ts': readFileSync(join(await generated(), 'client.ts')) })
    const { places, output } = await typeErrors(dir, { noUncheckedIndexedAccess: true, types: [] })
    expect(places, output).to.eql([])
  })
})
