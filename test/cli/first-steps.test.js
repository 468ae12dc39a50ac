import { chmodSync, cpSync, existsSync, readFileSync } from 'node:fs'
import { basename, delimiter, join } from 'node:path'
import { expect } from 'chai'
import { createProgram } from '#server/cli/program.js'
import { problemOf, problemsOf, startApp } from '../support/app.js'
import { run, serve, waybill } from '../support/cli.js'
import { folderWith, makeFolder, ROOT } from '../support/files.js'
import { multipart } from '../support/http.js'
import { describeWith, describeWithPrograms } from '../support/needs.js'
import { typeErrors } from '../support/tsc.js'

const hintsOf = async (files) => (await problemsOf(files)).map(({ hint }) => hint)
const routesWith = (keys) => `routes:\n${keys.map((key, at) => `  - { get: /r${at}, ${key} }\n`).join('')}`

describe('habits from elsewhere', () => {
  it("get Waybill's spelling for middleware with arguments", async () => {
    const written = [
      'throttle:60,1',
      'throttle:5,10',
      'auth:sanctum',
      'can:update,post',
      'role:admin',
      'a, b',
    ]
    const hints = await hintsOf(routesWith(written.map((name) => `respond: {}, middleware: '${name}'`)))
    expect(hints).to.eql([
      'write `{ throttle: { limit: 60, per: 1m } }`',
      'write `{ throttle: { limit: 5, per: 10m } }`',
      'write `{ auth: { via: [token] } }`',
      'write `authorize` on the route, with a condition or the name of a function',
      "options are a mapping: `{ role: { option: value } }`, which the middleware's `create(options)` gets",
      'write a list: [a, b]',
    ])
    expect(await hintsOf(routesWith(['respond: {}, middleware: [throttle:5,10]']))).to.eql([hints[1]])
  })

  it('get it for a controller and its method', async () => {
    const written = [
      'UsersController@show',
      'UserController@show',
      'UsersController::show',
      "'users#show'",
      'users/show',
      'App\\Http\\Controllers\\UsersController@show',
      "[UsersController::class, 'show']",
      'UsersController.show',
    ]
    const hints = await hintsOf({
      'routes.yaml': routesWith(written.map((name) => `handler: ${name}`)),
      'handlers/users.ts': 'export const show = () => 1',
    })
    expect(hints.map((hint) => /`(.*)`/.exec(hint)?.[1])).to.eql(written.map(() => 'users.show'))
  })

  it('get it for a package that is not installed, and no such hint for an alias or a wrong path', async () => {
    const imports = ['left-pad/lib', '@acme/tools', '@/lib/db', 'koa/no-such-file', 'lib/db']
    const dir = folderWith(['koa'], {
      'routes.yaml': 'routes: [{ get: /, handler: a }]',
      'handlers/a.ts': `${imports.map((name) => `import '${name}'\n`).join('')}export default () => 1`,
      'handlers/lib/db.ts': '',
    })
    expect((await problemsOf(undefined, { dir })).map(({ hint }) => hint)).to.eql([
      "the package is not installed: run `npm install left-pad` in the app's folder",
      "the package is not installed: run `npm install @acme/tools` in the app's folder",
      undefined,
      undefined,
      'did you mean `./lib/db`?',
    ])
  })

  it("get a warning for Express's parameters, and Koa's get none", async () => {
    const app = await startApp({
      'routes.yaml': routesWith([
        'handler: a.express',
        'handler: a.koa, middleware: koa',
        'respond: {}, middleware: express',
        'respond: {}, middleware: made',
      ]),
      'handlers/a.ts':
        'export const express = async (req, res) => res.json(1)\nexport const koa = (ctx, next) => 1',
      'handlers/middleware/koa.ts': 'export default (ctx, next) => next()',
      'handlers/middleware/express.ts': 'export default function (req, res, next) { next() }',
      'handlers/middleware/made.ts': 'export const create = () => (a, b, c) => c()',
    })
    const warnings = app.logs.flatMap(({ diagnostics = [] }) => diagnostics)
    expect(warnings.map(({ code, line }) => `${code} ${line}`)).to.eql(
      [2, 4, 5].map((line) => `EXPRESS_SIGNATURE ${line}`),
    )
    expect(warnings[1].hint).to.include('(ctx, next)')
  })

  it("get it for other tools' commands and short flags", async () => {
    const complaintAt = async (line) => {
      let text = ''
      const program = createProgram()
      for (const command of [program, ...program.commands])
        command.configureOutput({ writeErr: (more) => (text += more) })
      await program.parseAsync(line.split(' '), { from: 'user' }).catch(() => {})
      return text
    }
    for (const [line, wanted] of [
      ['route:list', '`waybill routes`'],
      ['make:model Post', 'under `models`'],
      ['rotes', 'Did you mean routes?'],
      ['serve -p 4000', 'written out: `--port`\n'],
      ['dev -p4000', 'written out: `--port`\n'],
      ['serve -workers 2', '`--workers`'],
      ['test -g login', '`--grep`'],
      ['-v', '`--version`'],
    ]) {
      expect(await complaintAt(line), line).to.include(wanted)
    }
    const { code, stderr } = await waybill(['dev', '4000'], { cwd: makeFolder() })
    expect([code, stderr.includes('npm start -- --port 4000')]).to.eql([2, true])
  })

  it("find Laravel's rules, and no hint that leads astray", async () => {
    const withRule = (rule) => routesWith([`respond: {}, request: { query: { a: '${rule}', b: string } }`])
    const app = await startApp(withRule('alpha_dash|same:b|required_without:b'))
    expect((await app.get('/r0?a=x-1&b=x-1')).status).to.equal(204)
    for (const rule of ['required_without_all:b', 'sane_name', 'declined']) {
      expect(await problemOf(withRule(rule))).to.not.match(/did you mean|comma/)
    }
  })
})

describeWithPrograms(['git'], 'a new app', () => {
  it('commits no path of this machine, and has types for a teammate too @soak', async () => {
    const [dir, clone] = [join(makeFolder(), 'shop'), makeFolder()]
    expect((await waybill(['new', dir])).stdout).to.include(`waybill dev ${dir}`)
    await run('git', ['init'], { cwd: dir })
    const { stdout } = await run('git', ['ls-files', '--others', '--exclude-standard'], { cwd: dir })
    const committed = stdout.trim().split('\n')
    expect(committed).to.include.members(['.env.example', 'tsconfig.json'])
    for (const name of committed) {
      expect(readFileSync(join(dir, name), 'utf8'), name).to.not.include(`${basename(ROOT)}/dist`)
      cpSync(join(dir, name), join(clone, name))
    }
    await waybill(['generate-types', clone])
    expect((await typeErrors(clone)).output).to.equal('')
  })

  it('uses the types of a Waybill that it has installed', async () => {
    const dir = folderWith(['waybill'])
    await waybill(['new', dir])
    expect(existsSync(join(dir, '.waybill'))).to.equal(false)
  })
})

describeWith(process.platform !== 'win32', 'needs a POSIX shell', 'the first npm start', () => {
  it('says what it does and how long that takes, and passes a failure on', async () => {
    const dir = makeFolder({
      'server/a.ts': '',
      'schemas/a.ts': '',
      'bin/npm': '#!/bin/sh\necho "npm $1" >&2; exit 3',
    })
    chmodSync(join(dir, 'bin/npm'), 0o755)
    const env = { PATH: join(dir, 'bin') + delimiter + process.env.PATH }
    const { code, stderr } = await run(process.execPath, [join(ROOT, 'scripts/ensure-built.js')], {
      cwd: dir,
      env,
    })
    expect(stderr).to.match(/^Installing [^]*SQLite [^]* minutes[^]*\nnpm ci\n.* failed/)
    expect(code).to.equal(3)
  })
})

describe('an upload', () => {
  it('is saved into a folder that does not exist yet', async () => {
    const app = await startApp({
      'routes.yaml': 'routes: [{ post: /, handler: a, request: { body: { photo: required|file } } }]',
      'handlers/a.ts':
        'export default ({ valid }) => valid.body.photo.saveAs(`${__dirname}/../new/2026/a.txt`)',
    })
    expect((await app.post('/', await multipart([['photo', new Blob(['Hi']), 'a.txt']]))).status).to.equal(
      204,
    )
    expect(readFileSync(join(app.dir, 'new/2026/a.txt'), 'utf8')).to.equal('Hi')
  })
})

describe("a binding's scope", () => {
  it('is shown by match and on the admin port @soak', async () => {
    const dir = makeFolder({
      'routes.yaml': `
        models: { team: { table: teams }, post: { table: posts } }
        routes: [{ get: '/{team}/{post}', params: { post: { scope: { team_id: team } } }, handler: a }]
      `,
      'handlers/a.ts': 'export default () => 1',
      'migrations/1.ts': `export const up = (knex) => knex.schema
        .createTable('teams', (table) => table.increments())
        .createTable('posts', (table) => { table.increments(); table.integer('team_id') })`,
    })
    expect((await waybill(['match', 'GET', '/1/2', dir])).stdout).to.include('team_id is {team}')
    const { admin } = await serve(dir, ['--migrate', '--admin-port', '0'])
    expect((await admin.get('/routes.json')).text).to.include('team_id is {team}')
  })
})
