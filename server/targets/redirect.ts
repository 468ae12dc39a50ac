import type { RedirectEntry } from '../../schemas/targets.js'
import type { Report } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { isPath, urlBuilderOf } from '../http/addresses.js'
import type { Stage } from '../http/chain.js'
import { exchangeOf } from '../http/exchange.js'
import { setRedirect } from '../http/redirect.js'
import { soleKey } from '../manifest/shape.js'
import { parseBoolean } from '../manifest/units.js'
import type { Target } from '../planned.js'
import { wildcardOf } from '../routing/path.js'
import type { Param } from '../routing/route.js'
import { fillUrl, parametersOfUrl, withQuery } from '../routing/url.js'
import { TEXT_HEADER, type TargetKind } from './kind.js'

type RedirectTarget = Target & Exclude<RedirectEntry, string>

export const redirectTarget: TargetKind<RedirectTarget> = {
  plan(entry, report) {
    const node = entry.get('redirect')!
    const { value, source } = node
    if (typeof value === 'string') return { kind: 'redirect', to: value, source }
    const key = soleKey(node, ['to', 'route'], 'destination', report)
    if (key) return { kind: 'redirect', ...value, source: node.get(key)!.source }
    report.error('MISSING_KEY', source, '`redirect` needs `to` or `route`')
    return undefined
  },

  checkRoutes(target, ownParams, { byName, mayExist }, report) {
    const { to, route: name, source } = target
    const destination = name === undefined ? undefined : byName.get(name)
    if (destination) {
      const certain = ownParams.filter(({ optional }) => !optional)
      checkParams(target, destination.params, certain, report)
    } else if (name === undefined) {
      const wanted = parametersOfUrl(to!).map((param) => ({ name: param, optional: false }))
      checkParams(target, wanted, ownParams, report)
    } else if (!mayExist(name)) {
      report.error('UNKNOWN_ROUTE', source, `no route is named \`${name}\``, didYouMean(name, byName.keys()))
    }
  },

  describe: ({ route, to }) => `redirect ${route ?? to}`,

  responses({ permanent }) {
    const response = { description: 'A redirect', headers: { Location: TEXT_HEADER } }
    // A placeholder may give either.
    const choices = typeof permanent === 'string' ? [true, false] : [permanent]
    return Object.fromEntries(choices.map((isPermanent) => [isPermanent ? 301 : 302, response]))
  },

  serve(written, { environment, report, route }) {
    const target = environment.expand(written)
    const permanent = parseBoolean(String(target.permanent ?? false))
    if (permanent === undefined) {
      report.error('BAD_VALUE', written.source, `\`${written.permanent}\` must give true or false`)
    }
    return redirecting(target, permanent ? 301 : 302, route && wildcardOf(route.segments))
  },
}

/** Each parameter that the destination wants must be given, or be carried over from the route's own path. */
function checkParams(
  { params = {}, to, source }: RedirectTarget,
  wanted: Pick<Param, 'name' | 'optional'>[],
  carried: Param[],
  report: Report,
): void {
  const given = Object.keys(params)
  for (const { name, optional } of wanted) {
    if (optional || given.includes(name) || carried.some((param) => param.name === name)) continue
    const message = `the redirect has no value for the parameter \`${name}\``
    report.error('BAD_REDIRECT', source, message, 'give it under `params`')
  }
  const known = wanted.map(({ name }) => name)
  for (const name of given) {
    if (known.includes(name) || to?.includes(`:${name}`)) continue
    report.error(
      'BAD_REDIRECT',
      source,
      `the destination has no parameter \`${name}\``,
      didYouMean(name, known),
    )
  }
}

function redirecting(
  { to, route, params, query = {} }: RedirectTarget,
  status: number,
  wildcard?: string,
): Stage {
  const absent = Object.fromEntries(parametersOfUrl(to ?? '').map((name) => [name, '']))
  return (ctx) => {
    const { view, texts } = exchangeOf(ctx)
    const values = { ...absent, ...texts, ...params }
    const url =
      route === undefined
        ? underBase(fillUrl(to!, values, wildcard), view.basePath)
        : urlBuilderOf(ctx)(route, values)
    setRedirect(ctx, status, withQuery(url, query))
  }
}

function underBase(url: string, basePath: string): string {
  return isPath(url) ? basePath + url : url
}
