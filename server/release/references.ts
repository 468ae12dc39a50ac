import type { Catalog } from '../database/catalog.js'
import type { Row } from '../database/dialect.js'
import type { Context } from '../http/context.js'
import type { Plan, PlannedRoute, Reference } from '../planned.js'

/** Gives the value of a reference such as `user.id`, for one request. */
export type Reader = (ctx: Context) => unknown

/** Where a reference stands. */
interface Place {
  /** Absent for the fallback. */
  route: PlannedRoute | undefined
  plan: Plan
  /** Absent in a check without the database. */
  catalog?: Catalog
}

/** Checks the column that a reference names. A reference that ends on a row reads its key. */
export function readerOf({ name, source }: Reference, { route, plan, catalog }: Place): Reader {
  const steps = name.split('.')
  const isUser = steps[0] === 'user'
  const model = isUser
    ? plan.auth?.model.name
    : route?.params.find((it) => `params.${it.name}` === steps.slice(0, 2).join('.'))?.binding?.model
  const table = model === undefined ? undefined : catalog?.models.get(model)
  const column = steps[isUser ? 1 : 2]
  if (table && column !== undefined) catalog!.column(table, { name: column, source })
  const key = table?.key ?? (isUser ? 'id' : undefined)
  return reading(column === undefined && key !== undefined ? [...steps, key] : steps)
}

function reading(steps: string[]): Reader {
  const step = (value: unknown, key: string): unknown =>
    typeof value === 'object' ? (value as Row | null)?.[key] : undefined
  return (ctx) => steps.reduce(step, ctx)
}

/** Empty for what is missing, null or no single value. That equals nothing, not even itself. */
export function textOf(value: unknown): string {
  if (value instanceof Date) return value.toJSON() ?? ''
  const isScalar = ['string', 'bigint', 'boolean'].includes(typeof value) || Number.isFinite(value)
  return isScalar ? String(value) : ''
}

/** Gives a value as `textOf` does, and a list as its items with commas between. */
export function textReaderOf(reference: Reference, place: Place): (ctx: Context) => string {
  return asText(readerOf(reference, place))
}

function asText(read: Reader): (ctx: Context) => string {
  return (ctx) => [read(ctx)].flat().map(textOf).join(',')
}
