import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect } from 'chai'
import { problemOf, startApp } from '../support/app.js'
import { makeFolder } from '../support/files.js'

const serving = (handler) => ({ 'routes.yaml': `routes: [{ get: /, handler: ${handler} }]` })
const answerOf = async (handler, files) =>
  (await (await startApp({ ...serving(handler), ...files })).get('/')).text

describe('app code', () => {
  for (const [handler, file, source] of [
    ['a.run', 'a.ts', 'enum E { ok }\nexport const run = (): string => E[0]'],
    ['a.run', 'a.mts', 'export const run = () => "ok"'],
    ['a.run', 'a.js', 'export function run() { return "ok" }'],
    ['a.run', 'a.mjs', '\uFEFFexport const run = () => "ok"\r\n'],
    ['a.run', 'a.cjs', 'exports.run = () => require("node:path").basename("/x/ok")'],
    ['api.v1.users.index', 'api/v1/users.ts', 'export const index = () => "ok"'],
    ['api.v1.users.index', 'api/v1/users/index.ts', 'export const index = () => "ok"'],
    ['a.run', 'a.js', 'module.exports = { run() { return this.ok() }, ok: () => "ok" }'],
    [
      'a.run',
      'a.ts',
      'export const run = () => __dirname === import.meta.dirname && import.meta.resolve("./a.ts") === import.meta.url && "ok"',
    ],
    ['a.run', 'a.mjs', 'const __dirname = "ok"\nexport const run = () => __dirname'],
    ['home', 'home.ts', 'export default () => "ok"'],
  ]) {
    it(`finds ${handler} in ${file}`, async () => {
      expect(await answerOf(handler, { [`handlers/${file}`]: source })).to.equal('ok')
    })
  }

  it('imports helpers, JSON, and ESM and CommonJS packages', async () => {
    const answer = await answerOf('a.run', {
      'package.json': '{ "type": "module" }',
      'handlers/a.ts': `
        import esm, { named } from 'esm-only'
        import cjs, { computed } from 'common'
        import data from '../lib/data.json'
        import { helper } from '../lib/helper.js'
        export const run = async () => [esm, named, cjs(), computed, data.a, helper, (await import('esm-only')).named]
      `,
      'handlers/a.test.ts': `import 'not-installed'`,
      'lib/data.json': '{ "a": 5 }',
      'lib/helper.ts': 'export const helper: number = 6',
      'node_modules/esm-only/package.json': '{ "type": "module", "exports": { "import": "./main.js" } }',
      'node_modules/esm-only/main.js': 'export default await 1; export const named = 2',
      'node_modules/common/index.js': 'module.exports = Object.assign(() => 3, { ["comp" + "uted"]: 4 })',
    })
    expect(answer).to.equal('[1,2,3,4,5,6,2]')
  })

  it("shows the user's own file and line in import.meta and in stack traces", async () => {
    const app = await startApp({
      ...serving('deep.a.run'),
      'handlers/deep/a.ts': `
        import { stack } from '../_the helper.js'
        interface Erased {}
        export const run = () => [import.meta.url, stack()]
      `,
      'handlers/_the helper.ts': 'type Erased = 1\n\nexport const stack = () => new Error().stack',
    })
    const [url, stack] = (await app.get('/')).json
    expect(url).to.equal(pathToFileURL(join(app.dir, 'handlers/deep/a.ts')).href)
    expect(stack)
      .to.include(`${app.dir}/handlers/_the helper.ts:3:`)
      .and.include(`${app.dir}/handlers/deep/a.ts:3:`)
  })

  for (const [source, expected] of [
    ['\n\n// é\nconst é = = 1', 'handlers/a.ts:2:11 CODE_SYNTAX'],
    ['console.log(import.meta.url) oops', 'handlers/a.ts:1:30 CODE_SYNTAX'],
    ['process.exit(1)', /^handlers\/a.ts:1:9 MODULE_FAILED .*process.exit/],
    ['export const run = await 1', /^handlers\/a.ts:1:20 TOP_LEVEL_AWAIT .*bootstrap\.ts/],
    ['export { run } from "./gone.js"', 'handlers/a.ts:1:21 BAD_IMPORT'],
    ['export { run } from "not-installed"', 'handlers/a.ts:1:21 BAD_IMPORT'],
    ['import { jsn } from "waybill"\nexport const run = jsn', /BAD_IMPORT .*"waybill".*did you mean `json`/],
    ['export const run = () => {}\nthrow new Error("no key")', /^handlers\/a.ts:2:7 MODULE_FAILED .*no key/],
  ]) {
    it(`locates the problem in ${JSON.stringify(source)}`, async () => {
      const problem = await problemOf({ ...serving('a.run'), 'handlers/a.ts': source })
      expect(problem).to.match(new RegExp(expected))
    })
  }

  it("imports from beside a linked file's target", async () => {
    const dir = makeFolder({
      ...serving('a.run'),
      'real/a.ts': `export { run } from './b.js'`,
      'real/b.ts': 'export const run = () => "ok"',
      'handlers/.keep': '',
    })
    symlinkSync('../real/a.ts', join(dir, 'handlers/a.ts'))
    expect((await (await startApp({}, { dir })).get('/')).text).to.equal('ok')
  })

  it('shows no environment value in what it throws at load', async () => {
    const files = {
      ...serving('a.run'),
      'handlers/a.ts': 'throw new Error("cannot reach amqp://u:hunter2@broker")',
    }
    expect(await problemOf(files, { env: { BROKER: 'amqp://u:hunter2@broker' } })).to.match(
      /cannot reach \$\{BROKER\}$/,
    )
  })

  it('refuses a name that two files could mean', async () => {
    const source = 'export const run = () => {}'
    const problem = await problemOf({
      ...serving('a.run'),
      'handlers/a.ts': source,
      'handlers/a/index.ts': source,
    })
    expect(problem)
      .to.include('AMBIGUOUS_MODULE')
      .and.include('handlers/a.ts')
      .and.include('handlers/a/index.ts')
  })
})

describe('bootstrap', () => {
  const services = {
    'handlers/_services.ts': 'export class Users { constructor(public home: string) {} }',
    'handlers/a.ts': `
      import { Users } from './_services.js'
      export const run = ({ resolve }) => [resolve(Users).home, resolve(Users) === resolve(Users), resolve('n'), resolve('n')]
    `,
    'routes.yaml': 'routes: [{ get: /, handler: a.run, name: home }]',
  }

  it('registers singletons and fresh services', async () => {
    const app = await startApp({
      ...services,
      'handlers/bootstrap.ts': `
        import { Users } from './_services.js'
        export default async (app) => {
          let count = await 0
          app.singleton(Users, ({ route }) => new Users(route('home')))
          app.bind('n', () => ++count)
        }
      `,
    })
    expect((await app.get('/')).json).to.eql(['/', true, 1, 2])
  })

  it('answers 500 for a service that is not there', async () => {
    const app = await startApp(services)
    expect((await app.get('/')).json).to.eql({ error: 'Internal server error' })
    expect(app.logs[0].err.message).to.equal('Service not found: Users')
  })

  it('locates its own failure', async () => {
    const bootstrap = 'export default async () => {\n  throw new Error("no broker")\n}'
    expect(await problemOf({ ...services, 'handlers/bootstrap.ts': bootstrap })).to.match(
      /^handlers\/bootstrap.ts:2:9 BOOTSTRAP_FAILED .*no broker/,
    )
  })
})
