import type { Knex } from 'knex'
import { ResultDecoder } from './database.js'
import { narrowed } from './column.js'
import type { Row } from './dialect.js'
import type { Table } from './table.js'

type Values<Shape> = { [Column in keyof Shape]?: unknown }
/** A key, or a row that has it. */
type Key<Shape> = string | number | bigint | Shape

/** The rows of one table, with the same values on every database. */
export interface Model<Shape extends object = Row> {
  /** Nothing when there is no such row. */
  find(key: Key<Shape>): Promise<Shape | undefined>
  /** Gives the row as it was stored, with its key and defaults. */
  create(values: Values<Shape>): Promise<Shape>
  /** Gives the changed row, or nothing when there is none. */
  update(key: Key<Shape>, values: Values<Shape>): Promise<Shape | undefined>
  /** Whether there was such a row. */
  delete(key: Key<Shape>): Promise<boolean>
  /** A knex query on the table, whose rows are like those of `find`. */
  query(): Knex.QueryBuilder<Shape, Shape[]>
  /** The same model, inside a transaction. */
  using(transaction: Knex.Transaction): Model<Shape>
}

export function createModel(table: Table, transaction?: Knex.Transaction): Model {
  const { key } = table
  const parseKey = table.keyOf(key)
  const findPrepared = table.finder([key])
  const keyOf = (given: unknown): unknown =>
    parseKey(typeof given === 'object' ? (given as Row | null)?.[key] : given)
  const query = (): Knex.QueryBuilder => queryOn(table, transaction ?? table.database.knex)
  const rowAt = (value: unknown): Knex.QueryBuilder => query().where(key, value as Knex.Value)

  const model: Model = {
    query,
    using: (inner) => createModel(table, inner),

    async find(given) {
      const value = keyOf(given)
      if (value === undefined) return undefined
      return transaction ? rowAt(value).first() : findPrepared([value])
    },

    async create(values) {
      const insert = query().insert(values)
      if (table.database.dialect.returns) return ((await insert.returning('*')) as Row[])[0]!
      const given = keyOf(values)
      if (given === undefined && !table.columns.get(key)!.counted) return insertReturning(table, insert)
      const [counted] = (await insert) as unknown[]
      return (await model.find((given ?? counted) as number))!
    },

    async update(given, values) {
      const value = keyOf(given)
      if (value === undefined) return undefined
      if (Object.keys(table.encode(values)).length === 0) return model.find(given)
      const update = rowAt(value).update(values)
      if (table.database.dialect.returns) return ((await update.returning('*')) as Row[])[0]
      return (await update) ? model.find((keyOf(values) ?? value) as number) : undefined
    },

    async delete(given) {
      const value = keyOf(given)
      return value !== undefined && ((await rowAt(value).delete()) as number) > 0
    },
  }
  return model
}

/** For a key that a default makes, which only MariaDB can tell of: knex leaves `returning` out for it. */
async function insertReturning(table: Table, insert: Knex.QueryBuilder): Promise<Row> {
  const { sql, bindings } = insert.toSQL()
  const statement = insert.client.raw(`${sql} returning *`, bindings)
  const [[row]] = (await statement.options(table.database.dialect.exactOptions)) as [[Row]]
  return table.decode(row)
}

function queryOn(table: Table, knex: Knex): Knex.QueryBuilder {
  const builder = knex(table.name).options(table.database.dialect.exactOptions)
  return converting(builder.queryContext(decoderOf(table)), table)
}

/** `column` is set for a `pluck`, whose results are bare values. */
function decoderOf(table: Table, column?: string): ResultDecoder {
  const one = (item: unknown): unknown => {
    if (column !== undefined) return table.decode({ [column]: item })[column]
    return typeof item === 'object' && item !== null ? table.decode(item as Row) : narrowed(item)
  }
  return new ResultDecoder((result) => (Array.isArray(result) ? result.map(one) : one(result)))
}

function converting(builder: Knex.QueryBuilder, table: Table): Knex.QueryBuilder {
  const encode = (values: unknown): unknown => {
    if (Array.isArray(values)) return values.map(encode)
    return typeof values === 'object' && values !== null && !('toSQL' in values)
      ? table.encode(values as Row)
      : values
  }

  type Method = (first: unknown, ...rest: unknown[]) => Knex.QueryBuilder
  type Name = 'insert' | 'update' | 'pluck' | 'clone' | 'onConflict' | 'queryContext'
  const { insert, update, pluck, clone, onConflict, queryContext } = Object.getPrototypeOf(builder) as Record<
    Name,
    Method
  >
  const overrides: Record<Name, Method> = {
    insert: (values, ...rest) => insert.call(builder, encode(values), ...rest),
    update: (values, ...rest) =>
      typeof values === 'string'
        ? update.call(builder, encode({ [values]: rest[0] }), ...rest.slice(1))
        : update.call(builder, encode(values), ...rest),
    onConflict(columns) {
      const clause = onConflict.call(builder, columns) as Knex.QueryBuilder & { merge: Method }
      const { merge } = clause
      return Object.assign(clause, { merge: (values: unknown) => merge.call(clause, encode(values)) })
    },
    pluck: (column) =>
      queryContext.call(pluck.call(builder, column), decoderOf(table, String(column).split('.').at(-1))),
    // The context is what hides columns, so it can be read but not replaced.
    queryContext: (context) => (context === undefined ? queryContext.call(builder, undefined) : builder),
    clone: () => converting(clone.call(builder, undefined), table),
  }
  return Object.assign(builder, overrides)
}
