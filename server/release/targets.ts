import { resolve } from 'node:path'
import type { AppFunction } from '../code/modules.js'
import type { Stage } from '../http/chain.js'
import { exchangeOf } from '../http/exchange.js'
import { hasBigInt, stringify } from '../json.js'
import { setRedirect } from '../http/redirect.js'
import { HTML_TYPE, JSON_TYPE, setHeader, setJson, setResponse, TEXT_TYPE } from '../http/response.js'
import { applyResult, isThenable } from '../http/result.js'
import { staticFiles } from '../http/static-files.js'
import { inertia } from '../inertia/inertia.js'
import { parseBoolean } from '../manifest/units.js'
import type { PlannedRoute, Target } from '../plan/plan.js'
import { headerProblem } from '../plan/target.js'
import { fillUrl, parametersOfUrl, withQuery } from '../plan/url.js'
import type { Building } from './building.js'

type TargetOf<Kind> = Extract<Target, { kind: Kind }>

/** The last stage of a chain. `route` is absent for the fallback. Nothing, once the reason is in the report. */
export function targetStage(
  target: Target,
  route: PlannedRoute | undefined,
  building: Building,
): Stage | undefined {
  const stage = stageFor(target, route, building)
  return stage && unlessReplaced(stage)
}

function unlessReplaced(stage: Stage): Stage {
  return (ctx) => (exchangeOf(ctx).instead ?? stage)(ctx)
}

function stageFor(target: Target, route: PlannedRoute | undefined, building: Building): Stage | undefined {
  const { modules, environment, layout } = building
  if (target.kind === 'handler') {
    const handler = modules?.functionNamed(target)
    return handler && handlerStage(handler)
  }
  if (!environment.isComplete(target)) return undefined
  const last = route?.segments.at(-1)
  const wildcard = last?.kind === 'wildcard' ? last.name : ''
  if (target.kind === 'static')
    return staticFiles(resolve(layout.dir, environment.expand(target.folder)), wildcard)
  if (target.kind === 'redirect') return redirectStage(target, wildcard, building)
  return target.kind === 'respond'
    ? respondStage(target, building)
    : pageStage(environment.expand(target), route ? 200 : 404)
}

function pageStage({ component, props }: TargetOf<'page'>, status: number): Stage {
  return (ctx) => applyResult(ctx, inertia(component, structuredClone(props)).status(status))
}

function handlerStage(handler: AppFunction): Stage {
  return (ctx) => {
    const result = handler(ctx)
    if (!isThenable(result)) return applyResult(ctx, result)
    return Promise.resolve(result).then((value) => applyResult(ctx, value))
  }
}

function respondStage(written: TargetOf<'respond'>, { environment, report }: Building): Stage {
  const { json, text, html, headers = {}, status: given } = environment.expand(written)
  const data = json === undefined ? undefined : stringify(json)
  const body = data ?? html ?? text?.toString()
  const status = Number(given ?? (body === undefined ? 204 : 200))
  if (!Number.isInteger(status) || status < 200 || status > 599) {
    report.error('BAD_VALUE', written.source, `\`${written.status}\` must give a status code from 200 to 599`)
  }
  const pairs = Object.entries(headers).map(([name, value]): [string, string | string[]] => {
    const problem = headerProblem(name, value)
    if (problem && !headerProblem(name, written.headers?.[name]))
      report.error('BAD_HEADER', written.source, problem)
    return [name, Array.isArray(value) ? value.map(String) : String(value)]
  })
  const type = data
    ? JSON_TYPE
    : html === undefined
      ? text === undefined
        ? undefined
        : TEXT_TYPE
      : HTML_TYPE
  return fixedResponse({ status, type, body: body ?? '', pairs, json })
}

interface FixedResponse {
  status: number
  type: string | undefined
  body: string
  pairs: [string, string | string[]][]
  json: unknown
}

function fixedResponse({ status, type, body, pairs, json }: FixedResponse): Stage {
  const copy = hasBigInt(json) ? () => structuredClone(json) : (): unknown => JSON.parse(body)
  return (ctx) => {
    // Middleware expects data in `ctx.body`, and may change it.
    if (json !== undefined && exchangeOf(ctx).observed) setJson(ctx, status, copy())
    else setResponse(ctx, status, type, body)
    for (const [name, value] of pairs) setHeader(ctx, name, value)
  }
}

function redirectStage(written: TargetOf<'redirect'>, wildcard: string, building: Building): Stage {
  const target = building.environment.expand(written)
  const permanent = parseBoolean(String(target.permanent ?? false))
  if (permanent === undefined) {
    building.report.error('BAD_VALUE', written.source, `\`${written.permanent}\` must give true or false`)
  }
  return redirection(target, permanent ? 301 : 302, wildcard)
}

function redirection(
  { to, route, params, query = {} }: TargetOf<'redirect'>,
  status: number,
  wildcard: string,
): Stage {
  const absent = Object.fromEntries(parametersOfUrl(to ?? '').map((name) => [name, '']))
  return (ctx) => {
    const { site, texts } = exchangeOf(ctx)
    const values = { ...absent, ...texts, ...params }
    const url = route === undefined ? fillUrl(to!, values, wildcard) : site.route(route, values)
    setRedirect(ctx, status, withQuery(url, query))
  }
}
