import { expect } from 'chai'
import { serve, waybill } from '../support/cli.js'
import { makeFolder, saveByRename } from '../support/files.js'
import { until } from '../support/wait.js'

const files = {
  'manifests/api.yaml': `
    routes:
      - get: /users/:id
        handler: users.show
        name: users.show
        middleware: pass
      - get: /secret
        respond: { text: "\${SECRET:-none}" }
  `,
  'handlers/users.ts': `import { greeting } from './_words.js'\nexport const show = () => greeting`,
  'handlers/_words.ts': `export const greeting = 'hello'`,
  'handlers/middleware/pass.ts': 'export default (ctx, next) => next()',
}
const misspelt = files['manifests/api.yaml'].replace('handler: users.show', 'handler: users.shwo')

describe('waybill', () => {
  it('explains itself, and exits 2 on wrong usage @long', async () => {
    expect(await waybill(['serve', '--help']))
      .to.include({ code: 0 })
      .and.have.property('stdout')
      .that.includes('--settle')
    for (const args of [
      [],
      ['nope'],
      ['check', '--nope'],
      ['serve', '--port', 'x'],
      ['serve', '--settle', '5'],
    ]) {
      const { code, stderr } = await waybill(args)
      expect([code, stderr.length > 0], String(args)).to.eql([2, true])
    }
  })
})

describe('waybill check', () => {
  it('shows the line, a caret and the mend', async () => {
    const { code, stdout } = await waybill([
      'check',
      makeFolder({ ...files, 'manifests/api.yaml': misspelt }),
    ])
    expect(code).to.equal(1)
    expect(stdout.split('\n')).to.eql([
      'manifests/api.yaml:3:14: error UNKNOWN_HANDLER: `users.shwo` was not found: handlers/users.ts has no export `shwo`; did you mean `users.show`?',
      '  3 |     handler: users.shwo',
      '    |              ^',
      '',
      '1 error',
      '',
    ])
  })

  it('only warns of an unset variable, runs no bootstrap, and ends despite timers @long', async () => {
    const dir = makeFolder({
      'routes.yaml': 'routes: [{ get: /, respond: { status: "${UNSET}" } }]',
      'handlers/bootstrap.ts': 'setInterval(() => {}, 1000)\nexport default () => { throw new Error() }',
    })
    const { code, stdout } = await waybill(['check', dir, '--json'])
    expect(code).to.equal(0)
    expect(JSON.parse(stdout).diagnostics.map(({ severity, code }) => [severity, code])).to.eql([
      ['warning', 'UNSET_VARIABLE'],
    ])
  })
})

describe('waybill routes', () => {
  it('lists the routes without needing their handlers', async () => {
    const dir = makeFolder({ 'manifests/api.yaml': files['manifests/api.yaml'] })
    const [first] = JSON.parse((await waybill(['routes', dir, '--json'])).stdout)
    expect(first).to.eql({
      method: 'GET',
      path: '/users/{id}',
      name: 'users.show',
      handler: 'users.show',
      middleware: ['pass'],
      source: 'manifests/api.yaml:2',
    })
    expect((await waybill(['routes', dir])).stdout).to.match(
      /GET +\/users\/\{id\} +users.show +users.show +pass +manifests/,
    )
  })
})

describe('waybill serve', () => {
  it('prints every problem and exits 1 on a bad release', async () => {
    const { code, stderr } = await waybill([
      'serve',
      makeFolder({ ...files, 'manifests/api.yaml': misspelt }),
    ])
    expect(code).to.equal(1)
    expect(stderr).to.match(/^manifests\/api.yaml:3:14: error UNKNOWN_HANDLER/)
  })

  it('puts good edits live, and keeps the old routes through a broken one @long', async () => {
    const dir = makeFolder(files)
    const server = await serve(dir)
    expect(server.events('listening')[0].msg).to.include(`2 routes on ${server.url}`)

    saveByRename(dir, 'handlers/_words.ts', `export const greeting = 'hullo'`)
    await until(async () => (await server.get('/users/1')).text === 'hullo')

    saveByRename(dir, 'manifests/api.yaml', misspelt)
    const [rejection] = await until(() => server.events('rejected').length > 0 && server.events('rejected'))
    expect(rejection.diagnostics[0].text).to.match(/^manifests\/api.yaml:3:14: error UNKNOWN_HANDLER/)
    expect((await server.get('/users/1')).text).to.equal('hullo')

    saveByRename(dir, 'manifests/api.yaml', files['manifests/api.yaml'].replace('/users', '/people'))
    await until(() => server.events('reloaded').length === 2)
    expect((await server.get('/people/1')).text).to.equal('hullo')
  })
})
