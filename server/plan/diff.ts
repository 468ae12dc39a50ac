import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'
import { Pacer } from '../manifest/pacer.js'
import { describeEndpoint, describeMiddleware, describeTarget } from './describe.js'
import { constraintsOf, loosened, spell } from './guards.js'
import type { Endpoint, Plan, PlannedRoute } from './plan.js'
import { findTakeovers } from './takeovers.js'

interface RouteChange {
  method: string
  path: string
  /** `file:line`, in the old app for a route that was removed. */
  source: string
  details: string[]
}

export type PlanDiff = Record<'weakened' | 'added' | 'removed' | 'changed', RouteChange[]>

/** A route, or the fallback. */
type Entry = Endpoint & Partial<PlannedRoute>

/** Compares what two plans do. Where a route is written, and in which group, makes no difference. */
export async function diffPlans(before: Plan, after: Plan): Promise<PlanDiff> {
  const pacer = new Pacer()
  const diff: PlanDiff = { weakened: exposedColumns(before, after), added: [], removed: [], changed: [] }
  const note = (list: RouteChange[], entry: Entry, details: string[]): void =>
    void list.push({
      method: entry.method ?? 'ANY',
      path: entry.path ?? '(fallback)',
      source: describeEndpoint(entry).source,
      details,
    })

  const pairs = await pairUp(entriesOf(before), entriesOf(after), pacer)
  for (const entry of entriesOf(after)) {
    if (pacer.due) await pacer.rest()
    const old = pairs.get(entry)
    if (!old) {
      note(diff.added, entry, [])
      continue
    }
    const [oldRules, newRules] = [constraintsOf(old, before), constraintsOf(withNamesOf(old, entry), after)]
    const weakenings = [...lostGuards(old, entry), ...loosened(oldRules, newRules)]
    const changes = differences(old, entry, oldRules.map(spell), newRules.map(spell))
    if (weakenings.length > 0) note(diff.weakened, entry, weakenings)
    if (changes.length > 0) note(diff.changed, entry, changes)
  }
  const kept = new Set(pairs.values())
  for (const old of entriesOf(before)) if (!kept.has(old)) note(diff.removed, old, [])

  const added = after.routes.filter(
    (route) => pairs.get(route)?.path !== route.path || pairs.get(route)?.method !== route.method,
  )
  const guarded = before.routes.filter(
    ({ middleware, request }) => middleware.length > 0 || request?.authorize,
  )
  for (const { from, to, example } of await findTakeovers(
    { before: before.routes, after: after.routes, added, guarded },
    pacer,
  )) {
    const lost = pairs.get(to) === from ? [] : lostGuards(from, to).map((text) => text.replace(/^lost /, ''))
    if (lost.length > 0)
      note(diff.weakened, to, [
        `takes URLs such as ${example} from ${from.method} ${from.path}, without ${lost.join(' or ')}`,
      ])
  }
  return diff
}

/** One line for each route, the weakened first. */
export function summarise(diff: PlanDiff): { kind: keyof PlanDiff; text: string }[] {
  return (Object.keys(diff) as (keyof PlanDiff)[]).flatMap((kind) =>
    diff[kind].map(({ method, path, details }) => ({
      kind,
      text: `${method} ${path}: ${details.join('; ') || kind}`,
    })),
  )
}

function entriesOf({ routes, fallback }: Plan): Entry[] {
  return fallback ? [...routes, fallback] : routes
}

/** From new to old: by method and shape, and for a route that moved by its name or else its handler. */
async function pairUp(before: Entry[], after: Entry[], pacer: Pacer): Promise<Map<Entry, Entry>> {
  const pairs = new Map<Entry, Entry>()
  const unpaired = new Set(before)
  const identities: ((entry: Entry) => string | undefined)[] = [
    ({ method, path }) => `${method} ${path?.replace(/\{(\*?)[^}?]*/g, '{$1')}`,
    ({ method, name }) => name && `${method} ${name}`,
    ({ method, target }) =>
      /^(handler|static|page)$/.test(target.kind) ? `${method} ${describeTarget(target)}` : undefined,
    ({ path, target }) => (target.kind === 'handler' ? `${path} ${target.name}` : undefined),
  ]
  for (const identityOf of identities) {
    // Routes that share a handler cannot be told apart by it.
    const known = new Map<string | undefined, Entry | undefined>()
    for (const entry of unpaired) {
      if (pacer.due) await pacer.rest()
      const identity = identityOf(entry)
      known.set(identity, known.has(identity) ? undefined : entry)
    }
    for (const entry of after) {
      if (pacer.due) await pacer.rest()
      const identity = pairs.has(entry) ? undefined : identityOf(entry)
      const old = identity === undefined ? undefined : known.get(identity)
      if (old && unpaired.delete(old)) pairs.set(entry, old)
    }
  }
  return pairs
}

/** A parameter that was only renamed is the same parameter. */
function withNamesOf({ params: old }: Entry, entry: Entry): Entry {
  const { params } = entry
  return params && params.length === old?.length
    ? { ...entry, params: params.map((param, at) => ({ ...param, name: old[at]!.name })) }
    : entry
}

function lostGuards(old: Entry, entry: Entry): string[] {
  const remaining = entry.middleware.map(({ name }) => name)
  const lost = old.middleware.filter(
    ({ name }) => !remaining.includes(name) || !remaining.splice(remaining.indexOf(name), 1),
  )
  const dropped = lost.some(({ name }) => name === 'jwt')
    ? []
    : jwtDemands(old).filter((it) => !jwtDemands(entry).includes(it))
  const authorize = old.request?.authorize?.name
  return [
    ...lost.map(({ name }) => `lost the middleware \`${name}\``),
    ...dropped.map((demand) => `lost the need for a \`jwt\` ${demand}`),
    ...(authorize && authorize !== entry.request?.authorize?.name
      ? [`lost \`authorize: ${authorize}\``]
      : []),
  ]
}

function jwtDemands({ middleware }: Entry): string[] {
  return middleware.flatMap(({ name, options }) => {
    if (name !== 'jwt' || !isMapping(options)) return []
    return [
      ...(options.optional === true ? [] : ['token']),
      ...['issuer', 'audience'].filter((key) => key in options),
    ]
  })
}

/** Handlers reach a model through `ctx.models` too, so this is no matter of one route. */
function exposedColumns(before: Plan, after: Plan): RouteChange[] {
  return [...after.models.values()].flatMap(({ name, table, hidden, source }) => {
    const former =
      before.models.get(name) ??
      [...before.models.values()].find((old) => old.table.name === table.name && !after.models.has(old.name))
    const exposed = former?.hidden.filter((old) => !hidden.some((it) => it.name === old.name)) ?? []
    const details = exposed.map((column) => `no longer hides \`${column.name}\``)
    return details.length > 0
      ? { method: 'ANY', path: `(model ${name})`, source: `${source.file}:${source.line}`, details }
      : []
  })
}

function differences(old: Entry, entry: Entry, oldRules: string[], newRules: string[]): string[] {
  const facets: Record<string, (it: Entry) => unknown> = {
    method: (it) => it.method,
    path: (it) => it.path,
    name: (it) => it.name,
    target: (it) => describeTarget(it.target),
    middleware: (it) => it.middleware.map(describeMiddleware).join(', '),
    authorize: (it) => it.request?.authorize?.name,
    bodyLimit: (it) => it.bodyLimit,
  }
  // These are too long to print, or hold what is better not printed.
  const quietFacets: Record<string, (it: Entry) => unknown> = {
    target: (it) => ({ ...it.target, source: undefined }),
    middleware: (it) => it.middleware.map(({ options }) => options),
    summary: (it) => it.summary,
    messages: (it) => it.request?.messages ?? {},
    fields: (it) =>
      [it.request?.body, it.request?.query, it.request?.headers].flatMap(
        (fields) => fields?.map(({ name }) => name).sort() ?? [],
      ),
    binding: (it) => it.params?.flatMap(({ binding }) => (binding ? [binding.by, binding.scope] : [])),
  }
  const shown = Object.entries(facets).filter(([, read]) => read(old) !== read(entry))
  const quiet = Object.entries(quietFacets).filter(
    ([name, read]) =>
      !shown.some(([other]) => other === name) && stringify(read(old)) !== stringify(read(entry)),
  )
  return [
    ...shown.map(
      ([name, read]) => `${name}: ${String(read(old) || 'none')} → ${String(read(entry) || 'none')}`,
    ),
    ...quiet.map(([name]) => `${name} changed`),
    ...oldRules.filter((rule) => !newRules.includes(rule)).map((rule) => `no longer ${rule}`),
    ...newRules.filter((rule) => !oldRules.includes(rule)).map((rule) => `now ${rule}`),
  ]
}
