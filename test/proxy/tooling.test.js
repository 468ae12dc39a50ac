import { expect } from 'chai'
import { changesOf, weakeningsOf } from '../compare/changes.js'
import { serve, waybill } from '../support/cli.js'
import { makeFolder, writeFiles } from '../support/files.js'
import { freePort } from '../support/servers.js'
import { startUpstream } from './upstream.js'

const routes = (...entries) => `routes: [${entries.map((entry) => `{ ${entry} }`)}]`
const GUARD = 'middleware: { bearer: { tokens: t } }'

describe('the commands, for upstreams,', () => {
  it('name them, and show their credentials nowhere @soak', async () => {
    const upstream = await startUpstream()
    const [live, dead] = [new URL(upstream.url).host, `127.0.0.1:${await freePort()}`]
    const manifest = routes(
      `any: "/a/{*path?}", host: shop.test, proxy: ["http://ann:zq7%2Fsecret@${dead}", "http://ann:zq7%2Fsecret@${live}"]`,
      'get: /b, proxy: { to: "${B}", path: "/b?key=zq7secret", headers: { X-Key: zq7secret } }',
    )
    const [dir, env] = [makeFolder(manifest), { B: `http://bob:zq7secret@${dead}` }]
    const server = await serve(dir, ['--admin-port', '0'], { env })
    const { json } = await server.get('/a', { headers: { host: 'shop.test', authorization: 'Bearer own' } })
    expect(json.headers.authorization).to.equal(`Basic ${btoa('ann:zq7/secret')}`)

    const shown = [(await server.get('/b')).text]
    for (const path of ['/routes.json', '/openapi.json', '/metrics'])
      shown.push((await server.admin.get(path)).text)
    expect(shown.at(-1)).to.include(
      `{method="GET",route="/a/{*path?}",host="shop.test",upstream="http://${live}",status="200"} 1`,
    )
    expect(shown.at(-1)).to.include('{method="GET",route="/b",upstream="${B}",status="502"} 1')
    const commands = [
      ['routes'],
      ['routes', '--json'],
      ['match', 'GET', 'http://shop.test/a'],
      ['openapi'],
      ['diff', makeFolder(routes('get: /b, respond: {}'))],
    ]
    const outputs = await Promise.all(
      commands.map(async (args) => (await waybill([...args, dir], { env })).output),
    )
    expect(outputs[0]).to.include(`shop.test/a/{*path?}`).and.include(`proxy http://${dead}, http://${live}`)
    expect(JSON.parse(outputs[1])[1].upstreams).to.eql(['${B}'])
    expect(JSON.parse(outputs[3]).paths['/b'].get.responses).to.include.keys('502', '504')

    writeFiles(dir, { 'routes.yaml': routes('get: /, proxy: "http://ann:zq7secret@a", nme: b') })
    const { output: refused } = await waybill(['check', dir])
    expect(refused).to.include('UNKNOWN_KEY')
    expect(
      [...shown, ...outputs, refused, server.stdout].filter((text) => /zq7|ann:|bob:/.test(text)),
    ).to.eql([])
  })

  it('count as weakened a header that the client now chooses, and a new way to a guarded path', async () => {
    const guarded = `any: "/admin/{*path}", proxy: "http://a", ${GUARD}`
    expect(
      await weakeningsOf(
        routes('get: /, proxy: { to: "http://a", headers: { X-User: null } }'),
        routes('get: /, proxy: "http://a"'),
      ),
    ).to.eql(["GET /: now passes on the client's own `X-User`"])
    expect(
      await weakeningsOf(
        routes(guarded),
        routes(guarded, 'any: "/all/{*path}", proxy: { to: "http://a/", path: "/{path}" }'),
      ),
    ).to.eql([
      'ANY /all/{*path}: reaches proxy http://a/admin as ANY /admin/{*path} did, without the middleware `bearer`',
    ])
    expect(await weakeningsOf(routes(guarded), routes(guarded, 'any: "/{*path}", proxy: "http://a"'))).to.eql(
      [],
    )
    for (const proxy of [
      '{ to: "http://a", path: /admin/users }',
      '{ to: ["http://b", "http://a"], path: "/admin/{path}" }',
    ]) {
      const added = routes(guarded, `get: "/x/{*path}", proxy: ${proxy}`)
      expect((await weakeningsOf(routes(guarded), added)).join()).to.include('reaches proxy http://a/admin')
    }
    expect(await changesOf(routes(guarded), routes(guarded.replace('//a', '//b')))).to.eql([
      { kind: 'changed', text: 'ANY /admin/{*path}: target: proxy http://a → proxy http://b' },
    ])
  })
})
