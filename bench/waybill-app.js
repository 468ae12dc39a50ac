const HANDLERS = {
  'handlers/bench.ts': `
import { monitorEventLoopDelay } from 'node:perf_hooks'

export const show = ({ params }) => ({ owner: params.p0, repo: params.p1, found: true })
export const other = () => ({ edited: true })
export const store = ({ valid }) => valid.body
export const user = ({ params }) => params.user

let delays
/** The longest stall since the last call, in milliseconds. */
export function stall() {
  const longest = delays ? delays.max / 1e6 : 0
  delays?.disable()
  delays = monitorEventLoopDelay({ resolution: 1 })
  delays.enable()
  return longest
}`,
  'handlers/middleware/brand.ts': `export default async (ctx, next) => { ctx.set('X-Served-By', 'bench'); await next() }`,
  'handlers/middleware/identify.ts': `export default async (ctx, next) => { ctx.state.user = ctx.headers.authorization ?? 'guest'; await next() }`,
  'handlers/middleware/localise.ts': `export default async (ctx, next) => { ctx.state.locale = ctx.headers['accept-language'] ?? 'en'; await next() }`,
}

const userRules = (longestName) => `
    request:
      body:
        name: required|max:${longestName}
        email: required|email
        age: required|integer|min:0`

/** The worst case: each covers every route, demands several things, and has three exceptions. */
function policiesOver(routes, count) {
  const policy = (at) => ({
    methods: ['POST', 'PUT'],
    middleware: ['brand', { anyOf: ['localise', 'identify'] }],
    validated: true,
    except: [`POST ${routes[at].path}`, `POST ${routes[at + count].path}`, routes[at + 2 * count].path],
  })
  const entries = Array.from({ length: count }, (_, at) => `  policy-${at}: ${JSON.stringify(policy(at))}`)
  return ['policies:', ...entries].join('\n')
}

/** The files of the Waybill app for one kind of work, with its routes spread over `files` manifests. */
export function waybillFiles({ work, routes, databaseUrl, upstream, files = 1, policies = 0 }) {
  const entries = routes.map(
    ({ method, path }, at) =>
      `  - ${method.toLowerCase()}: ${path}\n    handler: bench.show${work === 'rules' ? userRules(100 + at) : ''}\n${policies > 0 ? '    middleware: [brand, identify]\n' : ''}`,
  )
  const size = Math.ceil(entries.length / files)
  const manifests = Array.from({ length: files }, (_, at) => [
    `manifests/routes-${at}.yaml`,
    `routes:\n${entries.slice(at * size, (at + 1) * size).join('')}`,
  ])
  const isList = work.startsWith('list')
  const extra = [
    policies > 0 && policiesOver(routes, policies),
    work === 'middleware' && 'globalMiddleware: [brand, identify, localise]',
    databaseUrl && 'models:\n  user: { table: bench_users }',
    isList && '  post: { table: bench_posts, relations: { author: { belongsTo: user, key: user_id } } }',
    'routes:\n  - { get: /bench/stall, handler: bench.stall }',
    ...(work === 'post' ? ['/bench/users', '/bench/teams/{team}/users'] : []).map(
      (path) => `  - post: ${path}\n    handler: bench.store${userRules(100)}`,
    ),
    databaseUrl && '  - { get: "/bench/users/{user}", handler: bench.user }',
    isList &&
      '  - { resource: /bench/posts, model: post, only: index, list: { filter: status, include: author } }',
    upstream && `  - { any: "/far/{*path}", proxy: "${upstream}" }`,
  ]
  return {
    ...HANDLERS,
    ...Object.fromEntries(manifests),
    'manifests/extra.yaml': extra.filter(Boolean).join('\n'),
  }
}
