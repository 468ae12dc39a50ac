import { once } from 'node:events'
import { expect } from 'chai'
import Koa from 'koa'

describe("the private fields of Koa's response that replies write to", () => {
  it('are still where Koa keeps the body and notes a chosen status', async () => {
    const server = new Koa()
      .use((ctx) => {
        const before = Boolean(ctx.response._explicitStatus)
        ctx.status = 201
        ctx.response._body = { before, after: ctx.response._explicitStatus }
      })
      .listen(0, '127.0.0.1')
    await once(server, 'listening')
    try {
      const response = await fetch(`http://127.0.0.1:${server.address().port}/`)
      expect(await response.json()).to.deep.equal({ before: false, after: true })
    } finally {
      server.close()
      server.closeAllConnections()
    }
  })
})
