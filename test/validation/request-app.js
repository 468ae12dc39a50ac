import { startApp } from '../support/app.js'

const handlers = {
  'handlers/app.ts': `
    export const valid = ({ valid }) => valid
    export const hasToken = async (ctx) => (ctx.get('X-Admin-Token') === 'truthy' ? 'yes' : ctx.get('X-Admin-Token') !== '')
    export const even = async (value, ctx) => value % 2 === 0 || (value > 0 && value + ' is odd on ' + ctx.path)
  `,
}

/** The files of an app whose `/` answers with what passed this request. */
export function requestFiles(request, more = {}) {
  const route = { any: '/', handler: 'app.valid', request }
  return { ...handlers, 'routes.yaml': JSON.stringify({ ...more, routes: [route] }) }
}

export function startWithRequest(request, more, options) {
  return startApp(requestFiles(request, more), options)
}
