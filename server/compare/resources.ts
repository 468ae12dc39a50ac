import type { Action } from '../../schemas/routes.js'
import { asksWho } from '../middleware/index.js'
import { describeScope } from '../plan/describe.js'
import type { PlannedResource } from '../planned.js'
import { dropsUndeclared } from '../validation/schema/shape.js'
import { subschemasOf, type Subschema } from '../validation/schema/subschemas.js'
import { oldNaming } from './authorizations.js'
import type { Entry } from './pairing.js'

/** The limits of `old` on its rows that `entry` lacks, in words. */
export function lostScopes(old: Entry, entry: Entry): string[] {
  const nameOf = oldNaming(old, entry)
  const kept = entry.resource?.model === old.resource?.model ? (entry.resource?.scope ?? []) : []
  const lost = old.resource?.scope.filter(
    ({ column, value }) =>
      !kept.some((it) => it.column.name === column.name && nameOf(it.value) === value.name),
  )
  return lost?.map((limit) => `lost the scope \`${describeScope(limit)}\``) ?? []
}

/** What a model's own action now shows or writes, and refused or left out before. */
export function gainedOffers(old: Entry, entry: Entry): string[] {
  if (entry.target.kind !== 'model') return []
  const { model, by, action } = entry.resource!
  // A handler may have shown or written less than the model's own action does.
  if (old.target.kind !== 'model') return [`now answers with the rows of \`${model}\`, and no code`]
  const was = old.resource!
  const before = offersOf(was)
  const hasItem = action !== 'index' && action !== 'store'
  return [
    ...(was.model === model ? [] : [`now serves the model \`${model}\``]),
    ...(hasItem && was.by !== by ? [`now finds its row by \`${by}\``] : []),
    ...offersOf(entry.resource!).flatMap((offer) => (before.includes(offer) ? [] : `now ${offer}`)),
  ]
}

/** Whether anyone may call it, since neither a middleware nor an `authorize` asks who they are. */
function isOpen({ middleware, authorize = [] }: Entry): boolean {
  return !middleware.some(asksWho) && authorize.length === 0
}

/**
 * For a new route that lets anyone do with a model's rows what none of its `oldRoutes` let everyone do: the most
 * similar of those. `index` and `show` count as one, since both read.
 */
export function outdoneBy(entry: Entry, oldRoutes: Entry[]): Entry | undefined {
  if (entry.target.kind !== 'model' || !isOpen(entry)) return undefined
  const { action } = entry.resource!
  const isRead = (it: Action): boolean => it === 'index' || it === 'show'
  const asMuch = oldRoutes.filter(({ resource }) =>
    isRead(action) ? isRead(resource!.action) : resource!.action === action,
  )
  if (asMuch.some(isOpen)) return undefined
  return asMuch[0] ?? oldRoutes[0]
}

/** A member that is `readOnly` is a guard of the write, also where a handler does the writing. */
export function lostReadOnly(old: Entry, entry: Entry): string[] {
  const [before, after] = [old, entry].map(({ request }) => subschemasOf(request?.bodySchema?.schema))
  const now = new Map(after!.map(({ pointer, schema }) => [pointer, schema]))
  const isLost = ({ pointer, parent }: Subschema): boolean => {
    if (now.has(pointer)) return !now.get(pointer)!.readOnly
    // A member that is no longer declared may get through unchecked.
    const holder = parent && now.get(parent.pointer)
    return !holder || !(dropsUndeclared(holder) || holder.additionalProperties === false)
  }
  return before!
    .filter((it) => it.schema.readOnly && isLost(it))
    .map(({ pointer }) => `lost \`readOnly\` at \`${pointer}\``)
}

export function offersOf({ action, list, fields }: PlannedResource): string[] {
  const reading = action === 'index' ? list : { filter: [], search: [], sort: [], include: list.include }
  const offers = {
    'filters by': reading.filter,
    searches: reading.search,
    'sorts by': reading.sort,
    includes: action === 'index' || action === 'show' ? reading.include : [],
    writes: fields,
  }
  return Object.entries(offers).flatMap(([verb, names]) => names.map(({ name }) => `${verb} \`${name}\``))
}
