// What `unique` and `exists` ask of a table, whether they are written as text or as a mapping.

import { reference } from '../../schemas/accounts.js'
import type { RowRuleEntry } from '../../schemas/requests.js'
import type { Source } from '../diagnostics/report.js'
import { stringify } from '../json.js'
import type { PlannedRule, Reference } from '../planned.js'

export interface RowQuery {
  table: Reference
  column: Reference
  /** A path parameter or a reference, for the row that does not count. */
  ignore?: Reference
  where: RowCondition[]
  ignoreCase: boolean
}

/** The column equals what a reference such as `user.id` gives, or else a literal. */
export type RowCondition = { column: Reference; source: Source } & (
  { reference: string } | { literal: Literal }
)

type Literal = string | number | boolean | null

const REFERENCE = new RegExp(reference.pattern)
const IGNORE_CASE = 'ignoreCase=true'

/** The name of a field, or of the list whose items it stands for. */
export function lastStepOf(field: string): string {
  return field.split('.').findLast((step) => step !== '*') ?? field
}

export function rowQueryOf({ field, source, options }: PlannedRule, args: string[]): RowQuery {
  const [table = '', column = lastStepOf(field), ignore] = args
  const written = (options?.values ?? { table, column, ignore }) as RowRuleEntry
  const at = (key: string, name: string): Reference => ({ name, source: options?.sources[key] ?? source })
  return {
    table: at('table', table),
    column: at('column', column),
    ignore: written.ignore === undefined ? undefined : at('ignore', written.ignore),
    where: Object.entries(written.where ?? {}).map(([name, value]) => ({
      column: at(`where:${name}`, name),
      source: options?.sources[`where.${name}`] ?? source,
      ...(isReference(value) ? { reference: value } : { literal: value }),
    })),
    ignoreCase: written.ignoreCase ?? false,
  }
}

function isReference(value: unknown): value is string {
  return typeof value === 'string' && REFERENCE.test(value)
}

/** A mapping as arguments: those that text has too, and then one with `=` for each thing that it has not. */
export function argumentsOfMapping(values: Record<string, unknown>, field: string): string[] {
  const { table, column = lastStepOf(field), ignore, where = {}, ignoreCase } = values as RowRuleEntry
  const conditions = Object.entries(where).map(
    ([name, value]) => `${name}=${isReference(value) ? value : stringify(value)}`,
  )
  return [
    table,
    column,
    ...(ignore ? [ignore] : []),
    ...conditions.sort(),
    ...(ignoreCase ? [IGNORE_CASE] : []),
  ]
}

/** Such arguments taken apart, so that two rules can be compared. */
export function partsOf(
  [table, column, ...rest]: string[],
  field: string,
): { place: string; ignore?: string; where: string[]; ignoreCase: boolean } {
  return {
    place: JSON.stringify([table, column ?? lastStepOf(field)]),
    ignore: rest.find((arg) => !arg.includes('='))?.replace(/^params\./, ''),
    where: rest.filter((arg) => arg.includes('=') && arg !== IGNORE_CASE),
    ignoreCase: rest.includes(IGNORE_CASE),
  }
}
