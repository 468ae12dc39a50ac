import { join } from 'node:path'
import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { run, serve, waybill } from '../support/cli.js'
import { makeFolder, ROOT, writeFiles } from '../support/files.js'
import { afterTest } from '../support/hooks.js'

const ROUTES = { 'routes.yaml': 'routes: [{ get: /, handler: a.run }]' }
const esm = (name, source) => ({
  [`node_modules/${name}/package.json`]: '{ "type": "module", "exports": "./main.js" }',
  [`node_modules/${name}/main.js`]: source,
})

describe('packages', () => {
  it("run in the order of the source, between the app's own modules, and a late one when it is asked for", async () => {
    const ran = (globalThis.ran = [])
    afterTest(() => delete globalThis.ran)
    const app = await startApp({
      ...ROUTES,
      'handlers/_setup.js': `ran.push('setup')`,
      'handlers/_between.js': `ran.push('between')`,
      'handlers/_lazy.js': `export { value } from 'behind'`,
      'handlers/a.ts': `
        import './_setup.js'
        import 'zebra'
        import './_between.js'
        import * as apple from 'apple'
        export const run = async () => [apple.value, (await import('late')).default, (await import('./_lazy.js')).value]
      `,
      'node_modules/zebra/index.js': `ran.push('zebra')`,
      ...esm('apple', `ran.push('apple'); export const value = 1`),
      ...esm('late', `ran.push('late'); export default await 2`),
      ...esm('behind', `ran.push('behind'); export const value = 3`),
    })
    expect(ran).to.eql(['setup', 'zebra', 'between', 'apple'])
    expect((await app.get('/')).json).to.eql([1, 2, 3])
    expect(ran.slice(4)).to.eql(['late', 'behind'])
  })

  it('give what an import of them gives, however they export it', async () => {
    const app = await startApp({
      ...ROUTES,
      'handlers/_barrel.ts': `export * from 'hidden'\nexport * from 'both'`,
      'handlers/a.ts': `
        import { quiet, named } from './_barrel.js'
        import { later } from 'hidden'
        import wrapped from 'wrapper'
        export const run = () => [quiet, named, later ?? null, wrapped.default]
      `,
      'node_modules/hidden/index.js': `Object.defineProperty(exports, 'quiet', { value: 1 }); exports.start = () => { exports.later = 1 }`,
      ...esm('both', `export const named = 2; const f = () => {}; export { f as 'module.exports' }`),
      'node_modules/wrapper/index.js': `module.exports = require('./inner.mjs')`,
      'node_modules/wrapper/inner.mjs': 'export default 3',
    })
    expect((await app.get('/')).json).to.eql([1, 2, null, 3])
    const { diagnostics } = await app.edit({
      'handlers/a.ts': `import { gone } from './_barrel.js'\nexport const run = () => gone`,
    })
    expect(diagnostics[0]).to.include({ code: 'BAD_IMPORT', file: 'handlers/a.ts', line: 1 })
  })

  it("pass through Node's module hooks @long", async () => {
    const dir = makeFolder({
      ...ROUTES,
      'handlers/a.ts': `import { word } from 'words'\nexport const run = () => word`,
      ...esm('words', `export const word = 'plain'`),
      'register.mjs': `import { register } from 'node:module'\nregister('./hooks.mjs', import.meta.url)`,
      'hooks.mjs': `export const load = (url, context, next) =>
        url.endsWith('words/main.js') ? { format: 'module', source: 'export const word = "hooked"', shortCircuit: true } : next(url, context)`,
    })
    const server = await serve(dir, [], { node: ['--import', join(dir, 'register.mjs')] })
    expect((await server.get('/')).text).to.equal('hooked')
  })

  it('have live exports', async () => {
    const app = await startApp({
      ...ROUTES,
      'handlers/a.ts': `import { count, add } from 'counter'\nexport const run = () => (add(), count)`,
      ...esm('counter', 'export let count = 0; export const add = () => count++'),
    })
    expect((await app.get('/')).json).to.equal(1)
  })

  for (const [source, expected] of [
    [
      `import { vaule } from 'good'\nexport const run = () => vaule`,
      /^handlers\/a.ts:1:10 BAD_IMPORT .*"good".*did you mean `value`/,
    ],
    [
      `import * as good from 'good'\nexport const run = () => good.nope`,
      /^handlers\/a.ts:2:31 BAD_IMPORT .*"nope"/,
    ],
    [`import good from 'good'\nexport const run = () => good`, /^handlers\/a.ts:1:8 BAD_IMPORT .*"default"/],
    [
      `\n\n// first\nimport 'bad'\nexport const run = () => 1`,
      /^handlers\/a.ts:2:\d+ BAD_IMPORT Import of "bad" failed: no licence/,
    ],
  ]) {
    it(`keep an edit from going live: ${JSON.stringify(source)}`, async () => {
      const files = {
        ...ROUTES,
        'handlers/a.ts': source,
        ...esm('good', 'export const value = 1'),
        ...esm('bad', 'throw new Error("no licence")'),
      }
      expect(await problemOf(files)).to.match(expected)
    })
  }
})

describe('a pnpm workspace', () => {
  it('has a shared TypeScript package once, compiled by its own settings', async () => {
    const manifest = (name, ...needs) =>
      JSON.stringify({
        name: `@shop/${name}`,
        type: 'module',
        exports: './src/index.ts',
        dependencies: Object.fromEntries(needs.map((need) => [`@shop/${need}`, 'workspace:*'])),
      })
    const root = makeFolder({
      'pnpm-workspace.yaml': 'packages: [apps/*, packages/*]',
      'apps/web/package.json': manifest('web', 'maker', 'checker'),
      'apps/web/routes.yaml': ROUTES['routes.yaml'],
      'apps/web/handlers/a.ts': `
        import { make } from '@shop/maker'
        import check from '@shop/checker'
        export const run = () => [check(make()), make().unit, 'note' in make()]
      `,
      'packages/maker/package.json': manifest('maker', 'core'),
      'packages/maker/src/index.ts': `import { Money } from '@shop/core'\nexport const make = () => new Money()`,
      'packages/checker/package.json': manifest('checker', 'core'),
      'packages/checker/src/index.ts': `import { Money } from '@shop/core'\nexport default (it) => it instanceof Money`,
      'packages/core/package.json': manifest('core'),
      'packages/core/tsconfig.json':
        '{ "compilerOptions": { "useDefineForClassFields": false, "paths": { "~/*": ["./src/*"] } } }',
      'packages/core/src/index.ts': `import { UNIT } from '~/unit'\nexport class Money { note?: string; unit = UNIT }`,
      'packages/core/src/unit.ts': `export const UNIT = 'EUR'`,
    })
    const install = [
      join(ROOT, 'node_modules/pnpm/bin/pnpm.cjs'),
      'install',
      '--offline',
      '--store-dir',
      '.store',
      '--config.update-notifier=false',
    ]
    expect(await run(process.execPath, install, { cwd: root })).to.include({ code: 0 })
    const app = await startApp({}, { dir: join(root, 'apps/web') })
    expect((await app.get('/')).json).to.eql([true, 'EUR', false])
    writeFiles(root, { 'packages/core/src/unit.ts': `export const UNIT = 'CHF'` })
    await app.waybill.reload()
    expect((await app.get('/')).json[1]).to.equal('CHF')
  })
})

describe('compiled code', () => {
  it('has functions that work as text, and keep their names', async () => {
    const app = await startApp({
      ...ROUTES,
      'handlers/_other.ts': 'export class Thing {}',
      'handlers/a.ts': `
        import { runInNewContext } from 'node:vm'
        import { Thing as Other } from './_other.js'
        class Thing { static self = Thing }
        const inPage = () => {
          const double = (n) => n * 2
          function triple(n) { return n * 3 }
          class Box {}
          return [double(triple(1)), double.name, Box.name]
        }
        export const run = () => [...runInNewContext('(' + inPage + ')()'), Thing.name, Other.name, '__name(a, "b");']
      `,
    })
    expect((await app.get('/')).json).to.eql([6, 'double', 'Box', 'Thing', 'Thing', '__name(a, "b");'])
  })

  const JSX = {
    'tsconfig.json': '{ "compilerOptions": { "jsxFactory": "h" } }',
    'handlers/pages.tsx':
      'const h = (tag, _props, text) => `${tag}:${text}`\nexport const home = () => <p>hi</p>',
  }

  it('may be TSX, by the settings of a tsconfig that is watched', async () => {
    const app = await startApp({ ...JSX, 'routes.yaml': 'routes: [{ get: /, handler: pages.home }]' })
    expect((await app.get('/')).text).to.equal('p:hi')
    await app.edit({ 'tsconfig.json': '{ "compilerOptions": { "jsxFactory": "Array.of" } }' })
    expect((await app.get('/')).json).to.eql(['p', null, 'hi'])
    const { diagnostics } = await app.edit({ 'handlers/pages.tsx': 'export const home = () => <p>' })
    expect(diagnostics[0]).to.include({ code: 'CODE_SYNTAX', file: 'handlers/pages.tsx' })
  })

  it('is not held up by TSX that no route names', async () => {
    const app = await startApp({
      ...ROUTES,
      'handlers/a.ts': 'export const run = () => "ok"',
      'handlers/a.tsx': `import 'not-installed'`,
      ...JSX,
      'routes.yaml': 'routes: [{ get: /, handler: a.run }, { get: /page, handler: pages.home }]',
    })
    expect((await app.get('/page')).text).to.equal('p:hi')
    expect((await app.get('/')).text).to.equal('ok')
  })

  it('warns that `emitDecoratorMetadata` is ignored, also from a tsconfig that is extended', async () => {
    const dir = makeFolder({
      ...ROUTES,
      'handlers/a.ts': 'export const run = () => 1',
      'tsconfig.json': '{ // ours\n "extends": "./base.json" }',
      'base.json': '{ "compilerOptions": { "emitDecoratorMetadata": true } }',
    })
    const { code, stdout } = await waybill(['check', dir])
    expect(code).to.equal(0)
    expect(stdout).to.include('DECORATOR_METADATA').and.include('tsconfig.json:1')
  })
})
