import { expect } from 'chai'
import { startApp } from '../support/app.js'
import { startUpstream } from './upstream.js'

describe('a proxy under a base path', () => {
  it('tells the upstream that path, whatever values other headers have', async () => {
    const { url } = await startUpstream()
    const app = await startApp(`routes: [{ get: /p, proxy: "${url}" }]`, { basePath: '/shop' })
    const { json } = await app.get('/p', { headers: { 'x-note': 'x-forwarded-prefix' } })
    expect(json.headers['x-forwarded-prefix']).to.equal('/shop')
  })
})
