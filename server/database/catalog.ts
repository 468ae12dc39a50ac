import { messageOf, type Report } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import type { Environment } from '../manifest/environment.js'
import { parseCast, reportCast } from '../plan/models.js'
import type { Plan, PlannedModel, Reference } from '../plan/plan.js'
import type { Column } from './column.js'
import type { Database } from './database.js'
import { Table } from './table.js'

/** The tables that one plan names, checked against the database. Names in it may hold placeholders. */
export class Catalog {
  /** By model. One whose table or columns are missing is left out. */
  readonly models = new Map<string, Table>()
  readonly #columns = new Map<string, Promise<Column[] | undefined>>()
  #unreachable = false

  constructor(
    private readonly database: Database,
    private readonly environment: Environment,
    private readonly report: Report,
  ) {}

  async addModels({ models }: Plan): Promise<void> {
    await Promise.all([...models.values()].map(({ table }) => this.#columnsOf(table)))
    for (const model of models.values()) {
      const table = await this.#tableOf(model)
      if (table) this.models.set(model.name, table)
    }
  }

  /** A table for lookups, with the casts of the model that has it, if one does. */
  async table(reference: Reference): Promise<Table | undefined> {
    const name = this.environment.expand(reference.name)
    const modelled = [...this.models.values()].find((table) => table.name === name)
    const columns = modelled ? undefined : await this.#columnsOf(reference)
    return (
      modelled ??
      (columns && new Table(this.database, { name, columns, key: 'id', hidden: [], neighbours: this.models }))
    )
  }

  /** The column's real name, or nothing after reporting that the table lacks it. */
  column(
    { name: table, columns }: Pick<Table, 'name' | 'columns'>,
    { name, source }: Reference,
  ): string | undefined {
    const column = this.environment.expand(name)
    if (columns.has(column)) return column
    const message = `the table \`${this.environment.redact(table)}\` has no column \`${name}\``
    if (this.environment.isComplete(name))
      this.report.error('MISSING_COLUMN', source, message, didYouMean(column, columns.keys()))
    return undefined
  }

  async #tableOf(model: PlannedModel): Promise<Table | undefined> {
    const found = await this.#columnsOf(model.table)
    if (!found) return undefined
    const name = this.environment.expand(model.table.name)
    const columns = new Map(found.map((column) => [column.name, column]))
    const existing = (reference: Reference): string | undefined => this.column({ name, columns }, reference)
    const key = existing(model.key)
    const hidden = model.hidden.flatMap((column) => existing(column) ?? [])
    for (const written of model.casts) {
      const [column, cast] = [existing(written), parseCast(this.environment.expand(written.type))]
      if (!cast) reportCast({ name: written.type, source: written.source }, this.report)
      else if (column) columns.set(column, { ...columns.get(column)!, ...cast })
    }
    return key === undefined
      ? undefined
      : new Table(this.database, {
          name,
          key,
          columns: [...columns.values()],
          hidden,
          neighbours: this.models,
        })
  }

  #columnsOf(reference: Reference): Promise<Column[] | undefined> {
    if (!this.#columns.has(reference.name)) this.#columns.set(reference.name, this.#describe(reference))
    return this.#columns.get(reference.name)!
  }

  async #describe({ name, source }: Reference): Promise<Column[] | undefined> {
    if (this.#unreachable || !this.environment.isComplete(name)) return undefined
    try {
      const columns = await this.database.describe(this.environment.expand(name))
      if (columns.length > 0) return columns
      const message = `${this.database.dialect.label} has no table \`${name}\``
      this.report.error('MISSING_TABLE', source, message, 'run `waybill migrate`, or serve with `--migrate`')
    } catch (error) {
      if (!this.#unreachable) this.report.error('DATABASE_UNREACHABLE', source, messageOf(error))
      this.#unreachable = true
    }
    return undefined
  }
}
