import { expect } from 'chai'
import Koa from 'koa'
import { newContext } from '#server/http/new-context.js'

describe("A request's context", () => {
  it('has all that Koa would give it', () => {
    const [app, req, res] = [new Koa(), { url: '/a?b' }, {}]
    const shapeOf = (ctx) => {
      const known = [
        ctx,
        ctx.request,
        ctx.response,
        app,
        req,
        res,
        req.url,
        app.context,
        app.request,
        app.response,
      ]
      return [ctx, ctx.request, ctx.response].map((part) => [
        known.indexOf(Object.getPrototypeOf(part)),
        Object.entries(part).map(([name, value]) => [
          name,
          known.includes(value) ? known.indexOf(value) : value,
        ]),
      ])
    }
    expect(shapeOf(newContext(app, req, res))).to.eql(shapeOf(app.createContext(req, res)))
  })
})
