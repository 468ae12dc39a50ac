import { once } from 'node:events'
import { createServer } from 'node:http'
import { expect } from 'chai'
import { exportJWK, generateKeyPair, SignJWT } from 'jose'
import { startApp } from '../support/app.js'
import { afterTest } from '../support/hooks.js'
import { until } from '../support/wait.js'

async function keyNamed(kid) {
  const { publicKey, privateKey } = await generateKeyPair('ES256')
  const token = await new SignJWT({}).setProtectedHeader({ alg: 'ES256', kid }).sign(privateKey)
  return { jwk: { ...(await exportJWK(publicKey)), kid }, headers: { authorization: `Bearer ${token}` } }
}

/** A provider whose `keys` can be changed, or taken away to bring it down. */
async function start(keys) {
  const provider = { keys, fetches: 0 }
  const server = createServer((_req, res) => {
    provider.fetches++
    res
      .writeHead(provider.keys ? 200 : 503)
      .end(JSON.stringify({ keys: provider.keys?.map(({ jwk }) => jwk) }))
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  afterTest(() => server.close().closeAllConnections())
  const app = await startApp(
    `routes: [{ get: /, respond: {}, middleware: { jwt: { jwks: "http://127.0.0.1:${server.address().port}" } } }]`,
  )
  const statuses = async ({ headers }, count = 1) => {
    const seen = new Set()
    while (count-- > 0) seen.add((await app.get('/', { headers })).status)
    return [...seen]
  }
  return { provider, app, statuses }
}

function skipMinutes(minutes) {
  const { now } = Date
  Date.now = () => now() + minutes * 60_000
  afterTest(() => (Date.now = now))
}

describe('the key set of jwt', () => {
  it('serves on while its provider is down, and follows it again afterwards', async () => {
    const [old, next] = [await keyNamed('old'), await keyNamed('next')]
    const { provider, app, statuses } = await start([old])
    expect(await statuses(old)).to.eql([204])

    provider.keys = undefined
    skipMinutes(11)
    expect([await statuses(old, 20), await statuses(next, 20)]).to.eql([[204], [401]])
    expect(provider.fetches).to.be.within(2, 4)

    provider.keys = [next]
    skipMinutes(2)
    await until(async () => (await statuses(old))[0] === 401)
    expect(await statuses(next)).to.eql([204])
    expect(app.logs.map(({ event }) => event)).to.eql(['jwks-down', 'jwks-up'])
  })

  it('is not asked for with each request while there has never been one', async () => {
    const key = await keyNamed('a')
    const { provider, statuses } = await start(undefined)
    expect(await statuses(key, 20)).to.eql([500])
    expect(provider.fetches).to.be.within(1, 3)
    provider.keys = [key]
    skipMinutes(1)
    expect(await statuses(key)).to.eql([204])
  })
})
