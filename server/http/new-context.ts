// Koa's `createContext`, with room for every member from the start. Koa's own grows its objects several times.

import type { IncomingMessage, ServerResponse } from 'node:http'
import type Koa from 'koa'
import type { Context } from './context.js'

type Blank = new () => Record<PropertyKey, unknown>
type Blanks = Record<'context' | 'request' | 'response', Blank>

const blanksOfApps = new WeakMap<Koa, Blanks>()

/** V8 learns how many members the objects of a constructor get, which it does not for `Object.create`. */
function blankOf(prototype: object): Blank {
  return Object.assign(function () {}, { prototype }) as unknown as Blank
}

function blanksOf(app: Koa): Blanks {
  let blanks = blanksOfApps.get(app)
  if (!blanks) {
    blanks = { context: blankOf(app.context), request: blankOf(app.request), response: blankOf(app.response) }
    blanksOfApps.set(app, blanks)
  }
  return blanks
}

export function newContext(app: Koa, req: IncomingMessage, res: ServerResponse): Context {
  const blanks = blanksOf(app)
  const context = new blanks.context()
  const request = (context.request = new blanks.request())
  const response = (context.response = new blanks.response())
  context.app = request.app = response.app = app
  context.req = request.req = response.req = req
  context.res = request.res = response.res = res
  request.ctx = response.ctx = context
  request.response = response
  response.request = request
  context.originalUrl = request.originalUrl = req.url
  context.state = {}
  return context as unknown as Context
}
