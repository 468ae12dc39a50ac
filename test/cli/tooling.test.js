import { readdirSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect } from 'chai'
import { serve, waybill } from '../support/cli.js'
import { makeFolder, writeFiles } from '../support/files.js'
import { typeErrors } from '../support/tsc.js'

describe('waybill match', () => {
  const manifest = `
    globalMiddleware: logger
    routes:
      - { get: "/users/{id}", name: show, handler: users.show, params: { id: i32 }, middleware: auth }
      - { post: /users, handler: users.store }
  `
  const match = async (...args) => {
    const { code, stdout } = await waybill(['match', ...args, makeFolder(manifest)])
    return args.includes('--json') ? { code, ...JSON.parse(stdout) } : stdout
  }

  it('shows the route, its parameters, its chain and its line', async () => {
    const found = await match('get', 'https://example.com/users/7/?a=b', '--json')
    expect(found).to.deep.include({
      code: 0,
      path: '/users/{id}',
      params: { id: '7' },
      middleware: ['logger', 'auth'],
      source: 'routes.yaml:3',
    })
    expect(await match('GET', '/users/a%2Fb'))
      .to.include('id = a/b')
      .and.include('expected i32')
  })

  it('explains a miss by the other methods and the nearest routes', async () => {
    expect(await match('DELETE', '/users', '--json')).to.deep.include({
      code: 1,
      status: 405,
      allowed: ['POST', 'OPTIONS'],
    })
    expect(await match('GET', '/usres/7')).to.match(
      /answer is 404\nnearest routes:\n +GET +\/users\/\{id\} +routes.yaml:3/,
    )
  })
})

describe('waybill check', () => {
  it('warns of what is unused, without failing', async () => {
    const dir = makeFolder({
      'routes.yaml': `
        middlewareGroups: { outer: [inner], inner: [timing], idle: [timing] }
        models: { bound: { table: a }, coded: { table: b }, taken: { table: b }, idle: { table: c } }
        requests: { Used: { body: { a: "nested:Nested" } }, Nested: { body: {} }, Idle: {} }
        routes: [{ post: "/{bound}", handler: a.run, request: Used, middleware: outer }]
      `,
      'handlers/a.ts':
        'export const run = ({ models }) => models.coded\nexport const other = ({ models: { taken } }) => taken',
    })
    const { code, stdout } = await waybill(['check', dir])
    expect(code).to.equal(0)
    expect(stdout.match(/warning \w+: .*?`\w+`/g)).to.eql([
      'warning UNUSED_GROUP: the middleware group `idle`',
      'warning UNUSED_MODEL: the model `idle`',
      'warning UNUSED_REQUEST: the request `Idle`',
    ])
  })
})

describe('generators', () => {
  it('make an app that checks, compiles and answers @soak', async () => {
    const dir = join(makeFolder(), 'my app')
    expect((await waybill(['new', dir])).code).to.equal(0)
    for (const [command, name] of [
      ['controller', 'OrderItem'],
      ['controller', 'Admin/HTTPLog'],
      ['middleware', 'RateLimitMiddleware'],
      ['migration', 'create_orders'],
      ['migration', 'AddTotal'],
    ]) {
      expect((await waybill([`make:${command}`, name, dir])).code).to.equal(0)
    }
    expect(readdirSync(join(dir, 'handlers'), { recursive: true })).to.include.members([
      'order_item.ts',
      'admin/http_log.ts',
      'middleware/rate_limit.ts',
    ])
    expect(readdirSync(join(dir, 'migrations')).join()).to.match(
      /^\d{14}_create_orders.ts,\d{14}_add_total.ts$/,
    )
    expect((await typeErrors(dir)).output).to.equal('')
    const [, schema] = /^# yaml-language-server: \$schema=(.*)/.exec(
      readFileSync(join(dir, 'manifests/routes.yaml'), 'utf8'),
    )
    expect(JSON.parse(readFileSync(resolve(dir, 'manifests', schema), 'utf8')).title).to.equal(
      'Waybill manifest',
    )

    writeFiles(dir, {
      'manifests/more.yaml':
        'models: { id: { table: orders } }\nroutes: [{ resource: /items, handler: order_item, middleware: rate_limit }]',
    })
    expect((await waybill(['check', dir])).stdout).to.equal('ok: 8 routes\n')
    const server = await serve(dir, ['--migrate'])
    expect([(await server.get('/')).json.next, (await server.get('/items')).json]).to.eql([
      '/hello/world',
      { controller: 'order_item' },
    ])
    expect((await server.get('/items/1')).json).to.eql({ error: 'id not found' })
  })

  it('overwrite nothing, and write nowhere else @soak', async () => {
    const files = {
      'routes.yaml': '',
      'handlers/users/index.js': '',
      'handlers/middleware/rate_limit.ts': 'mine',
    }
    const dir = makeFolder(files)
    const before = readdirSync(dir, { recursive: true })
    for (const [code, ...args] of [
      [1, 'new'],
      [1, 'make:controller', 'Users'],
      [1, 'make:middleware', 'RateLimit'],
      [2, 'make:controller', '../up'],
      [2, 'make:migration', "a'b"],
    ]) {
      expect((await waybill([...args, dir])).code, String(args)).to.equal(code)
    }
    expect(readdirSync(dir, { recursive: true })).to.eql(before)
    expect(readFileSync(join(dir, 'handlers/middleware/rate_limit.ts'), 'utf8')).to.equal('mine')
  })
})
