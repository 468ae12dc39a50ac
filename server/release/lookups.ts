import type { Row, RowQuery } from '../database/dialect.js'
import type { Table } from '../database/table.js'
import { didYouMean } from '../diagnostics/suggest.js'
import type { Context } from '../http/context.js'
import type { PlannedRoute, PlannedRule } from '../plan/plan.js'
import { argumentsOf } from '../plan/rules.js'
import type { Lookup } from '../validation/reader.js'
import type { Building } from './building.js'

/** `unique` can ignore a row that no path names, such as the signed-in user in `state.user`. */
const IN_STATE = /^state(\.[^.]+)+$/

/** The rules of a release that ask the database or app code, by their text. */
export class Lookups {
  readonly #lookups = new Map<string, Lookup>()

  get(name: string, args: string[], field: string): Lookup | undefined {
    return this.#lookups.get(identityOf(name, args, field))
  }

  /** Checks a rule at load. `routes` are those whose request has it. */
  async add(rule: PlannedRule, routes: PlannedRoute[], building: Building): Promise<void> {
    const { modules, catalog, environment, report } = building
    const { name, source } = rule
    const written = argumentsOf(name, rule.argument)
    if (!written || !environment.isComplete(written)) return
    const identity = identityOf(name, environment.expand(written), rule.field)
    if (name === 'custom') {
      const custom = modules?.functionNamed({ name: written[0]!, source })
      if (custom) this.#lookups.set(identity, custom)
      return
    }
    const [tableName = '', columnName = lastStep(rule.field), param] = written
    const names = routes.flatMap(({ params }) => params.map((it) => it.name))
    // A request may serve both a route that creates, with no such parameter, and one that updates.
    if (param !== undefined && !IN_STATE.test(param) && routes.length > 0 && !names.includes(param)) {
      report.error(
        'UNKNOWN_PARAM',
        source,
        `no route with this rule has a parameter \`${param}\``,
        didYouMean(param, names) ??
          `for a row that middleware leaves in \`ctx.state\`, write \`state.${param}\``,
      )
    }
    const table = await catalog?.table({ name: tableName, source })
    const column = table && catalog!.column(table, { name: columnName, source })
    if (!column || (param !== undefined && !catalog!.column(table, { name: table.key, source }))) return
    this.#lookups.set(identity, rowLookup(table, column, name === 'exists', param))
  }
}

function lastStep(field: string): string {
  return field.split('.').findLast((step) => step !== '*') ?? field
}

function identityOf(name: string, args: string[], field: string): string {
  return JSON.stringify([name, args, args.length === 1 && name !== 'custom' ? lastStep(field) : ''])
}

function rowLookup(table: Table, column: string, wanted: boolean, param: string | undefined): Lookup {
  const valueOf = table.keyOf(column)
  const keyOf = param === undefined ? undefined : table.keyOf(table.key)
  const queries: RowQuery[] = []
  /** A list may repeat one value half a million times. */
  const asked = new WeakMap<Context, Map<unknown, boolean>>()
  const steps = param === undefined ? [] : IN_STATE.test(param) ? param.split('.') : ['params', param]
  const ignoredKey = (ctx: Context): unknown => {
    if (!keyOf) return undefined
    const bound = steps.reduce<unknown>((value, step) => (value as Row | undefined)?.[step], ctx)
    return keyOf(typeof bound === 'object' ? (bound as Row | null)?.[table.key] : bound)
  }
  return async (sent, ctx) => {
    const [value, ignored] = [valueOf(sent), ignoredKey(ctx)]
    if (value === undefined) return !wanted
    const values = ignored === undefined ? [value] : [value, ignored]
    const sql = `select 1 from ?? where ?? = ?${ignored === undefined ? '' : ' and ?? <> ?'} limit 1`
    const query = (queries[values.length] ??= table.database.prepare(sql, [table.name, column, table.key]))
    if (!asked.has(ctx)) asked.set(ctx, new Map())
    const answers = asked.get(ctx)!
    if (!answers.has(value)) answers.set(value, (await query(values)) !== undefined)
    return answers.get(value) === wanted
  }
}
