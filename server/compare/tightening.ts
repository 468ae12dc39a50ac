import { stringify } from '../json.js'
import { Pacer } from '../manifest/pacer.js'
import { builtInOf, neverRefuses } from '../middleware/index.js'
import type { MiddlewareUse, Plan } from '../planned.js'
import { kindOf } from '../targets/index.js'
import { isHarmlessToLose, isSameUse } from './guards.js'
import { behaviourOf } from './models.js'
import { draftOf, entriesOf, pairUp, placeOf, type Entry } from './pairing.js'
import { offersOf } from './resources.js'
import { findWeakenings } from './weakenings.js'

/** Whether a plan differs from the old one by more guards alone, so that even half of the edit does no harm. */
export async function onlyAddsGuards(before: Plan, after: Plan): Promise<boolean> {
  const count = entriesOf(after).length
  if (count !== entriesOf(before).length || surroundingsOf(before) !== surroundingsOf(after)) return false
  if (after.tests.length < before.tests.length) return false
  const pacer = new Pacer()
  const pairs = await pairUp(before, after, pacer)
  for (const [entry, old] of pairs) {
    if (pacer.due) await pacer.rest()
    const doesTheSame = draftOf(old) === draftOf(entry) || workOf(old) === workOf(entry)
    if (!doesTheSame || !keepsItsMiddleware(old, entry)) return false
  }
  return pairs.size === count && (await findWeakenings(before, after, { pairs })).length === 0
}

/** What handlers rely on besides their routes. */
function surroundingsOf({ models, inertia, session }: Plan): string {
  const tables = [...models.values()].map((model) => {
    const { name, table, key, casts } = model
    return stringify([
      name,
      table.name,
      key.name,
      casts.map((cast) => [cast.name, cast.type]),
      behaviourOf(model),
    ])
  })
  return stringify([tables.sort(), inertia?.settings, session.cookie.name, session.lifetime.name])
}

/** What a route does for a request that its guards let in. */
function workOf(entry: Entry): string {
  const { path, name, target, bodyLimit, bodyStream, defaults, params, resource } = entry
  const columns = kindOf(target).runsCode ? params?.map(({ binding }) => binding?.by) : []
  const served = resource && [resource.by, resource.list.perPage, offersOf(resource)]
  return stringify([
    placeOf(entry),
    path,
    name,
    { ...target, source: undefined },
    bodyLimit,
    bodyStream,
    defaults,
    columns,
    served,
  ])
}

/** Half of a `throttle`'s or a `cors`'s options may allow more than all of them, which `diff` does not judge. */
function keepsItsMiddleware({ middleware: before }: Entry, { middleware: after }: Entry): boolean {
  const isKept = before.every((old) => after.some((use) => isSameUse(old, use) || becameStricter(old, use)))
  const added = after.filter((use) => !before.some((old) => isSameUse(old, use)))
  return isKept && added.every((use) => !neverRefuses(use) || isHarmlessToLose(use))
}

/** For a built-in that says when its options are looser. That they are not is checked afterwards. */
function becameStricter(old: MiddlewareUse, use: MiddlewareUse): boolean {
  return old.name === use.name && !neverRefuses(use) && builtInOf(use)?.loosened !== undefined
}
