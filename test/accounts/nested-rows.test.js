import { expect } from 'chai'
import fc from 'fast-check'
import { startScripted, table } from '../database/scripted.js'
import { startUpstream } from '../proxy/upstream.js'
import { describeOnDatabases } from '../support/databases.js'

const PROJECTS = [
  { id: 1, team_id: 1, slug: 'one', owner: 'ann' },
  { id: 2, team_id: 2, slug: 'two', owner: 'bob' },
]
const up =
  table('teams', `t.increments(); t.string('member')`, [{ member: 'ann' }, { member: 'bob' }]) +
  table('projects', `t.increments(); t.integer('team_id'); t.string('slug'); t.string('owner')`, PROJECTS)
const models = '{ team: { table: teams }, project: { table: projects } }'
const files = {
  'handlers/middleware/who.ts': `export default (ctx, next) => { ctx.state.name = ctx.get('X-Name'); return next() }`,
  'handlers/may.ts': `
    import { AppError } from 'waybill'
    export const isMember = async ({ params, state }) => params.team.member === state.name
    export const orThrows = (ctx) => ctx.params.team.member === ctx.state.name || Promise.reject(AppError.forbidden())
    export const isOwner = ({ params, state }) => params.project.owner === state.name
  `,
}
const statusesOf = (app, paths, name = 'ann') =>
  Promise.all(paths.map(async (path) => (await app.get(path, { headers: { 'x-name': name } })).status))

describeOnDatabases(
  "a group's `scope`",
  (database) => {
    const group = (routes, param = 'project', entry = '') =>
      `{ group: '/{team}', params: { ${param}: { ${entry} scope: { team_id: team } } }, routes: [${routes}] }`

    it('holds on a proxy, on a fixed answer, and under an inner `by`', async () => {
      const upstream = await startUpstream()
      const app = await startScripted(database, {
        up,
        models,
        routes: [
          group([
            `{ get: '/proxy/{project}', proxy: '${upstream.url}' }`,
            `{ get: '/fixed/{project}', respond: { text: ok } }`,
            `{ get: '/slug/{project}', handler: app.params, params: { project: { by: slug } } }`,
            `{ resource: /projects, model: project, only: [index, show], params: { project: { by: slug } } }`,
          ]),
          group(
            `{ get: '/item/{item}', handler: app.params, params: { item: { by: slug } } }`,
            'item',
            'model: project,',
          ),
        ],
      })
      const paths = (id, slug) => [
        `/1/proxy/${id}`,
        `/1/fixed/${id}`,
        `/1/slug/${slug}`,
        `/1/projects/${slug}`,
        `/1/item/${slug}`,
      ]
      expect(await statusesOf(app, paths(2, 'two'))).to.eql(Array(5).fill(404))
      expect(upstream.asked).to.eql([])
      expect(await statusesOf(app, paths(1, 'one'))).to.eql(Array(5).fill(200))
      expect((await app.get('/1/projects')).json.data).to.eql([PROJECTS[0]])
    })

    it('leaves the parameters of a route without a handler as text', async () => {
      const { url } = await startUpstream()
      const app = await startScripted(database, {
        up,
        models,
        files: { 'handlers/may.ts': `export const isOne = ({ params }) => params.project === 'one'` },
        routes: [
          group(
            `{ get: '/{project}', request: { authorize: may.isOne }, proxy: '${url}' }`,
            'project',
            'by: slug,',
          ),
        ],
      })
      expect(await statusesOf(app, ['/1/one', '/2/two', '/1/two'])).to.eql([200, 403, 404])
    })

    it('is named at load where it cannot hold', async () => {
      const inner = ['string', `{ pattern: '[a-z]+' }`, '{ model: team }', '{ scope: { team_id: other } }']
      const routes = inner.map(
        (entry, at) =>
          `\n  { get: '/${at}/{other}/{project}', handler: app.params, params: { project: ${entry} } }`,
      )
      const app = await startScripted(database, { up, models, routes: [group(routes)] })
      const { diagnostics } = await app.edit({ 'handlers/more.ts': '' })
      expect(diagnostics.map(({ severity, code, line }) => `${line} ${severity} ${code}`)).to.eql(
        inner.map((_, at) => `${at + 3} warning SCOPE_DROPPED`),
      )
    })
  },
  ['SQLite'],
)

describeOnDatabases("a group's `authorize`", (database) => {
  const GUARDS = {
    function: 'may.isMember',
    throwing: 'may.orThrows',
    condition: '{ value: params.team.member, sameAs: state.name }',
  }
  const INNER = `[
    { get: '/bound/{project}', handler: app.params, params: { project: { scope: { team_id: team } } } },
    { resource: /served, model: project, only: show, scope: { team_id: params.team } } ]`
  const start = (guards) =>
    startScripted(database, {
      up,
      models,
      files,
      routes: Object.entries(guards).map(
        ([name, guard]) =>
          `{ group: '/${name}/{team}', name: ${name}, middleware: who, authorize: ${guard}, routes: ${INNER} }`,
      ),
    })

  it('gives a stranger the same answer for a row that exists and one that does not', async () => {
    const app = await start(GUARDS)
    const request = fc.record({
      guard: fc.constantFrom(...Object.keys(GUARDS)),
      way: fc.constantFrom('bound', 'served'),
      team: fc.constantFrom(1, 2, 3),
      project: fc.constantFrom(1, 2, 3),
      name: fc.constantFrom('ann', 'bob', 'eve'),
    })
    const expected = ({ team, project, name }) => {
      if (team === 3) return 404
      if (name !== ['ann', 'bob'][team - 1]) return 403
      return project === team ? 200 : 404
    }
    const property = fc.asyncProperty(request, async (it) => {
      expect(await statusesOf(app, [`/${it.guard}/${it.team}/${it.way}/${it.project}`], it.name)).to.eql([
        expected(it),
      ])
    })
    await fc.assert(property, { seed: 20, numRuns: 100 })
  })

  it('does so for a row that the host names too', async () => {
    const inner = `{ get: /, host: '{team}.example.com', handler: app.params }`
    const routes = [
      `{ group: /admin, middleware: who, authorize: { value: state.name, in: [root] }, routes: [${inner}] }`,
    ]
    const app = await startScripted(database, { up, models, files, routes })
    const statusOf = async (team, name) =>
      (await app.get('/admin', { headers: { host: `${team}.example.com`, 'x-name': name } })).status
    expect([await statusOf(1, 'eve'), await statusOf(9, 'eve'), await statusOf(9, 'root')]).to.eql([
      403, 403, 404,
    ])
  })

  it('leaves the 404 where it cannot judge without the row', async () => {
    const app = await start({
      function: 'may.isOwner',
      condition: '{ value: params.project.owner, sameAs: state.name }',
    })
    expect(await statusesOf(app, ['/function/1/bound/3', '/condition/1/served/3'])).to.eql([404, 404])
    expect(app.logs.filter(({ level }) => level === 'error')).to.eql([])
  })
})
