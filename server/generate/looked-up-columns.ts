import type { Catalog } from '../database/catalog.js'
import type { Column } from '../database/column.js'
import { RULE_PARTS } from '../plan/requests.js'
import type { Plan, PlannedRule } from '../planned.js'
import { argumentsOf } from '../rules/arguments.js'
import type { Field } from '../rules/field.js'
import { exists } from '../rules/lookups.js'
import { lastStepOf } from '../rules/row-query.js'

/** Gives the column in which a field's first `exists` looks, where the database has it. */
export type ColumnFinder = (field: Field) => Column | undefined

export async function readLookedUpColumns(plan: Plan, catalog: Catalog): Promise<ColumnFinder> {
  const requests = new Set([
    ...plan.requests.values(),
    ...plan.routes.flatMap(({ request }) => request ?? []),
  ])
  const fields = [...requests].flatMap((request) => RULE_PARTS.flatMap((part) => request[part] ?? []))
  const rules: PlannedRule[] = fields.flatMap((field) => field.rules).filter(({ name }) => name === 'exists')
  const tables = new Map<string | undefined, ReadonlyMap<string, Column> | undefined>()
  for (const rule of rules) {
    const [name] = argumentsOf(exists, rule) ?? []
    if (name && !tables.has(name)) {
      tables.set(name, (await catalog.table({ name, source: rule.source }))?.columns)
    }
  }
  return ({ rules, key }) => {
    const [table, column = lastStepOf(key)] = rules.find(({ name }) => name === 'exists')?.args ?? []
    return tables.get(table)?.get(column)
  }
}
