// Compares two plans, and says what was added, removed, changed or made less safe.

import { stringify } from '../json.js'
import { Pacer } from '../manifest/pacer.js'
import { describeAuthorization } from '../plan/authorize.js'
import { describeMiddleware, describeResource, describeResponses } from '../plan/describe.js'
import type { Plan } from '../planned.js'
import { describeTarget } from '../targets/index.js'
import { changedAccounts } from './accounts.js'
import { changeOf, describeChange, type Change } from './change.js'
import { spell } from './constraint.js'
import { constraintsOf } from './constraints.js'
import { changedModels } from './models.js'
import { entriesOf, pairUp, withNamesOf, type Entry } from './pairing.js'
import { diffPolicies } from './policy-changes.js'
import { findWeakenings, hasUntouchedInput, inputOf } from './weakenings.js'

export type PlanDiff = Record<'weakened' | 'added' | 'removed' | 'changed', Change[]>

/** What is compared of each route, and shown as it was and as it is. */
const FACETS: Record<string, (it: Entry) => unknown> = {
  method: (it) => it.method,
  methods: (it) => it.methods?.join(', '),
  host: (it) => it.host?.pattern,
  path: (it) => it.path,
  name: (it) => it.name,
  target: (it) => describeTarget(it.target),
  middleware: (it) => it.middleware.map(describeMiddleware).join(', '),
  authorize: (it) => it.authorize?.map(describeAuthorization).join(', ') ?? '',
  resource: (it) => (it.resource ? describeResource(it.resource).join('; ') : ''),
  responses: (it) => describeResponses(it).join(', '),
  bodyLimit: (it) => it.bodyLimit,
}

/** These are too long to print, or hold what is better not printed. */
const QUIET_FACETS: Record<string, (it: Entry) => unknown> = {
  target: (it) => ({ ...it.target, source: undefined }),
  middleware: (it) => it.middleware.map(({ options }) => options),
  defaults: (it) => it.defaults ?? {},
  bodyStream: (it) => it.bodyStream ?? false,
  summary: (it) => it.summary,
  tags: (it) => it.annotations?.tags,
  description: (it) => it.annotations?.description,
  deprecated: (it) => it.annotations?.deprecated ?? false,
  responses: (it) =>
    Object.values(it.responses ?? {}).map((response) => ({ ...response, source: undefined })),
  messages: (it) => it.request?.messages ?? {},
  fields: (it) =>
    [it.request?.body, it.request?.query, it.request?.headers].flatMap(
      (fields) => fields?.map(({ name }) => name).sort() ?? [],
    ),
  binding: (it) => it.params?.flatMap(({ binding }) => (binding ? [binding.by, binding.scope] : [])),
}

/** Compares what two plans do. Where a route is written, and in which group, makes no difference. */
export async function diffPlans(before: Plan, after: Plan): Promise<PlanDiff> {
  const pacer = new Pacer()
  const pairs = await pairUp(before, after, pacer)
  const weakened = (await findWeakenings(before, after, { pairs })).map(({ change }) => change)
  const diff: PlanDiff = { weakened, ...diffPolicies(before.policies, after.policies) }
  diff.changed.push(...changedAccounts(before, after), ...changedModels(before, after))
  for (const entry of entriesOf(after)) {
    if (pacer.due) await pacer.rest()
    const old = pairs.get(entry)
    if (!old) {
      diff.added.push(changeOf(entry, []))
      continue
    }
    if (isUntouched(old, entry)) continue
    const changes = [...differences(old, entry), ...changedRules(old, before, entry, after)]
    if (changes.length > 0) diff.changed.push(changeOf(entry, changes))
  }
  const kept = new Set(pairs.values())
  for (const old of entriesOf(before)) {
    if (!kept.has(old)) diff.removed.push(changeOf(old, []))
  }
  return diff
}

/** One line for each route, the weakened first. */
export function summarise(diff: PlanDiff): { kind: keyof PlanDiff; text: string }[] {
  return (Object.keys(diff) as (keyof PlanDiff)[]).flatMap((kind) =>
    diff[kind].map((change) => ({ kind, text: describeChange(change, kind) })),
  )
}

/** A quick way to see it for most routes after a reload. */
function isUntouched(old: Entry, entry: Entry): boolean {
  const usesOf = ({ middleware }: Entry): string =>
    stringify(middleware.map(({ name, isOwn, options }) => [name, isOwn, options]))
  return hasUntouchedInput(old, entry) && usesOf(old) === usesOf(entry)
}

function changedRules(old: Entry, before: Plan, entry: Entry, after: Plan): string[] {
  if (inputOf(old, before) === inputOf(entry, after)) return []
  const writtenRules = (it: Entry, plan: Plan): string[] => [
    ...new Set(constraintsOf(it, plan).flatMap((rule) => (rule.loss ? [] : spell(rule)))),
  ]
  const [oldRules, newRules] = [writtenRules(old, before), writtenRules(withNamesOf(old, entry), after)]
  return [
    ...oldRules.filter((rule) => !newRules.includes(rule)).map((rule) => `no longer ${rule}`),
    ...newRules.filter((rule) => !oldRules.includes(rule)).map((rule) => `now ${rule}`),
  ]
}

function differences(old: Entry, entry: Entry): string[] {
  const shown = Object.entries(FACETS).filter(([, read]) => read(old) !== read(entry))
  const quiet = Object.entries(QUIET_FACETS).filter(
    ([name, read]) =>
      !shown.some(([other]) => other === name) && stringify(read(old)) !== stringify(read(entry)),
  )
  return [
    ...shown.map(
      ([name, read]) => `${name}: ${String(read(old) || 'none')} → ${String(read(entry) || 'none')}`,
    ),
    ...quiet.map(([name]) => `${name} changed`),
  ]
}
