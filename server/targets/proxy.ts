import type { ProxyEntry } from '../../schemas/proxy.js'
import { withoutCredentials } from '../diagnostics/format.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { headerProblem } from '../http/headers.js'
import { isMapping } from '../manifest/located.js'
import { parseTimerDuration } from '../manifest/units.js'
import type { Target } from '../planned.js'
import {
  canonical,
  headerValueOf,
  isOfConnection,
  type HeaderPolicy,
  type HeaderRule,
} from '../proxy/headers.js'
import { relaying } from '../proxy/relay.js'
import { parametersOfTemplate, queryKeysOfTemplate, rewriting } from '../proxy/rewrite.js'
import { hasDotSegment } from '../proxy/spellings.js'
import { parseUpstream, type Upstream } from '../proxy/upstreams.js'
import { withoutNames } from '../routing/path.js'
import { describedResponse, type ServingTools, type TargetKind } from './kind.js'

type Options = Exclude<ProxyEntry, string | string[]>
type ProxyTarget = Target & Omit<Options, 'to'> & { to: string[] }

const GATEWAY_ERROR = { $ref: '#/components/schemas/Error' }

/** As the manifest names them, with no credentials. Nothing for any other target. */
export function upstreamsOf(target: Target): string[] | undefined {
  return target.kind === 'proxy' ? (target as ProxyTarget).to.map(withoutCredentials) : undefined
}

export const proxyTarget: TargetKind<ProxyTarget> = {
  relays: true,
  isDistinctive: true,

  plan(entry, report) {
    const node = entry.get('proxy')!
    const { value, source } = node
    const options: Options = typeof value === 'string' || Array.isArray(value) ? { to: value } : value
    for (const [name, { keySource }] of node.get('headers')?.entries() ?? []) {
      const problem = isOfConnection(name)
        ? `\`${name}\` belongs to the connection, and cannot be set`
        : headerProblem(name, '')
      if (problem) report.error('BAD_HEADER', keySource, problem)
    }
    return { kind: 'proxy', ...options, to: [options.to].flat(), source }
  },

  checkRoutes({ path = '', source }, params, _routes, report) {
    const known = params.map(({ name }) => name)
    for (const name of parametersOfTemplate(path).filter((it) => !known.includes(it))) {
      report.error(
        'UNKNOWN_PARAM',
        source,
        `this route has no parameter \`${name}\``,
        didYouMean(name, known),
      )
    }
  },

  references: ({ headers = {}, source }) =>
    Object.values(headers).flatMap((value) => (isMapping(value) ? { name: value.from, source } : [])),

  // The query of `path` is left out, since it may hold an API key.
  describe(target) {
    const place = target.path ? ` at ${pathAlone(target.path)}` : ''
    return `proxy ${upstreamsOf(target)!.join(', ')}${place}${target.credentials ? ', with credentials' : ''}`
  },

  identify: (target, routePath) => placesOf(target, routePath).sort().join(', '),
  placesOf,
  // Without `path`, what lies below and is guarded has a route of its own, which wins.
  servesAllBelow: ({ path }) => path !== undefined && pathAlone(path).endsWith('}'),

  risks: (target) =>
    target.credentials
      ? upstreamsOf(target)!.map((url) => `passes the app's session cookie and tokens on to ${url}`)
      : [],

  loosened(before, after) {
    const kept = Object.keys(after.headers ?? {}).map(canonical)
    const freed = Object.keys(before.headers ?? {}).filter((name) => !kept.includes(canonical(name)))
    const keptKeys = queryKeysOfTemplate(after.path)
    const freedKeys = queryKeysOfTemplate(before.path).filter((key) => !keptKeys.includes(key))
    return [
      ...[...freed, ...freedKeys].map((name) => `now passes on the client's own \`${name}\``),
      ...(after.preserveHost && !before.preserveHost ? ["now passes on the client's own `Host`"] : []),
    ]
  },

  responses: () => ({
    200: describedResponse("The upstream's answer", '*/*', {}),
    502: describedResponse('No upstream answered', 'application/json', GATEWAY_ERROR),
    504: describedResponse('The upstream took too long', 'application/json', GATEWAY_ERROR),
  }),

  serve(written, tools) {
    const { route, plan, environment, report } = tools
    const { path, timeout = '30s', preserveHost = false } = environment.expand(written)
    const to = parseUpstreams(written, tools)
    const timeoutMs = parseTimerDuration(timeout) ?? 0
    if (timeoutMs === 0) {
      report.error('BAD_PROXY', written.source, '`timeout` must give a duration from 1ms to 24d')
    }
    if (path !== undefined && !isUpstreamPath(path)) {
      report.error(
        'BAD_PROXY',
        written.source,
        '`path` must give a path such as `/v1/{path}`, with no `..` or `#`',
      )
    }
    const headers = headerPolicyOf(written, to, tools)
    const endpoint = route ?? plan.fallback!
    return relaying({
      endpoint,
      route,
      to,
      rewrite: rewriting(path, route),
      headers,
      preserveHost,
      timeoutMs,
      ...tools.relaying,
    })
  },
}

function placesOf(target: ProxyTarget, routePath = ''): string[] {
  // A last parameter or wildcard is dropped, and so is a last slash.
  const path = withoutNames(pathAlone(target.path ?? routePath)).replace(/(\/\{\*?\??\})?\/?$/, '')
  return upstreamsOf(target)!.map((url) => `proxy ${url.replace(/\/+$/, '')}${path}`)
}

function isUpstreamPath(template: string): boolean {
  return template.startsWith('/') && !template.includes('#') && !hasDotSegment(pathAlone(template))
}

/** Without its query. The `?` of an optional parameter, as in `{id?}`, starts none. */
function pathAlone(template: string): string {
  return template.replace(/\?(?!\}).*/s, '')
}

/** A variable that is empty stands for no upstream, so that a list may have optional ones. */
function parseUpstreams({ to, source }: ProxyTarget, { environment, report }: ServingTools): Upstream[] {
  const given = to.filter((url) => environment.expand(url).trim() !== '')
  if (given.length === 0) report.error('BAD_PROXY', source, 'this proxy has no upstream')
  return given.flatMap((url) => {
    const label = withoutCredentials(url)
    const upstream = parseUpstream(environment.expand(url), label)
    if (upstream) return upstream
    const message = `\`${label.replace(/\?.*/s, '')}\` must give a URL such as \`http://billing:8080\`, with no query`
    report.error(
      'BAD_PROXY',
      source,
      message,
      url.includes('@') ? 'percent-encode special characters in a password' : undefined,
    )
    return []
  })
}

function headerPolicyOf(
  { headers = {}, credentials = false, source }: ProxyTarget,
  to: Upstream[],
  tools: ServingTools,
): HeaderPolicy {
  const rules = Object.entries(headers).flatMap(([name, value]): HeaderRule[] => {
    if (value === null) return []
    if (isMapping(value)) return [fromReference(name, tools.readerOf({ name: value.from, source }))]
    const text = tools.environment.expand(String(value))
    const problem = headerProblem(name, text)
    if (problem) tools.report.error('BAD_HEADER', source, problem)
    return [fixed(name, text)]
  })
  const ruled = new Set(Object.keys(headers).map(canonical))
  if (to.some(({ authorization }) => authorization)) {
    if (rules.some(({ name }) => canonical(name) === 'authorization')) {
      tools.report.error(
        'BAD_PROXY',
        source,
        'a password in the URL and the header `Authorization` cannot stand together',
      )
    }
    ruled.add('authorization')
  }
  return { rules, ruled, passesCredentials: credentials }
}

function fixed(name: string, text: string): HeaderRule {
  return { name, valueFor: () => text }
}

function fromReference(name: string, read: ReturnType<ServingTools['readerOf']>): HeaderRule {
  return { name, valueFor: (ctx) => headerValueOf(read(ctx)) || undefined }
}
