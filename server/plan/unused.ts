import type { Report } from '../diagnostics/report.js'
import type { Plan, PlannedRoute } from '../planned.js'
import { withNested } from './requests.js'

/** Warns of declarations that nothing uses. `code` is the app's, where `ctx.models` may use a model. */
export function warnOfUnused(plan: Plan, code: string, report: Report): void {
  const requests = new Set(
    plan.routes.flatMap(({ request }) => (request ? withNested(request, plan.requests) : [])),
  )
  for (const [name, request] of plan.requests) {
    if (!requests.has(request)) {
      report.warn('UNUSED_REQUEST', request.source, `the request \`${name}\` is unused`)
    }
  }
  const bound = new Set([
    ...plan.routes.flatMap(modelsOf),
    ...[...plan.models.values()].flatMap(({ relations }) => relations.map(({ model }) => model.name)),
  ])
  // `models.user`, `models['user']`, `models: { user }` and `{ user } = ctx.models`
  const mentions =
    code.match(
      /\bmodels\d*\s*(\??\.\s*[\w$]+|\[[^\]]*\]|:\s*\{[^}]*\})|\{[^{}]*\}\s*=\s*[\w$.]*models\d*\b/g,
    ) ?? []
  const named = new Set(mentions.flatMap((mention) => mention.split(/[^\w$-]+/)))
  for (const { name, source } of plan.models.values()) {
    if (!bound.has(name) && name !== plan.auth?.model.name && !named.has(name)) {
      report.warn(
        'UNUSED_MODEL',
        source,
        `the model \`${name}\` is unused: no route binds it, and no handler names it`,
      )
    }
  }
  for (const [name, { used, source }] of plan.middlewareGroups) {
    if (!used) report.warn('UNUSED_GROUP', source, `the middleware group \`${name}\` is unused`)
  }
}

function modelsOf({ params, resource, responses }: PlannedRoute): (string | undefined)[] {
  const described = Object.values(responses ?? {}).map((it) => ('model' in it ? it.model : undefined))
  return [...params.map(({ binding }) => binding?.model), resource?.model, ...described]
}
