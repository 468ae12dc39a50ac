import type { Knex } from 'knex'
import { ModelContext } from './client.js'
import { narrowed } from './column.js'
import { completed, contextOfCallbacks } from './completion.js'
import { encodeCondition } from './conditions.js'
import type { Row } from './dialect.js'
import { bareName } from './query-tables.js'
import type { ModelQuery } from './query-type.js'
import { decodeRow, encodeRow } from './rows.js'
import { decodersOfAliases, withOwnColumnsLast } from './selected-columns.js'
import type { Selection } from './selection.js'
import { DELETED_AT, type Table, type WriteObserver } from './table.js'

/** What a query has been told so far. A clone has a copy. */
interface QueryState {
  selection: Selection
  transaction?: Knex.Transaction
  /** The results of a `pluck` are bare values of this column. */
  plucked?: string
  /** A stream cannot wait for the columns to be read again. */
  isStream?: boolean
}

const states = new WeakMap<object, QueryState>()

/** A knex query that stays within the selection, and converts what it writes, compares and reads. */
export function queryOn(selection: Selection, transaction?: Knex.Transaction): ModelQuery {
  const { name, database } = selection.table
  const builder = (transaction ?? database.knex)(name).options(database.dialect.exactOptions)
  return converting(builder, { selection, transaction })
}

/** Nothing for a query of plain knex. */
export function tableOfQuery(builder: object): Table | undefined {
  return states.get(builder)?.selection.table
}

function isRow(item: unknown): item is Row {
  return typeof item === 'object' && item !== null
}

/** A result is rows, one row, or a count. */
function decodeNow(table: Table, result: unknown, builder: Knex.QueryBuilder): unknown {
  const decoders = decodersOfAliases(builder, table)
  const one = (item: unknown): unknown => (isRow(item) ? decodeRow(table, item, decoders) : narrowed(item))
  return Array.isArray(result) ? result.map(one) : one(result)
}

function decodeResult(table: Table, result: unknown, builder: Knex.QueryBuilder): unknown {
  const first: unknown = Array.isArray(result) ? result[0] : result
  const learning = table.learn(isRow(first) ? first : {}, () => builder.toSQL().sql)
  const decode = (): unknown => decodeNow(table, result, builder)
  return learning ? learning.then(decode) : decode()
}

function decodePlucked(table: Table, column: string, values: unknown[]): unknown {
  const decode = (): unknown[] => values.map((value) => decodeRow(table, { [column]: value })[column])
  return table.learn({ [column]: null })?.then(decode) ?? decode()
}

function contextOf(builder: Knex.QueryBuilder, state: QueryState): ModelContext {
  const { table } = state.selection
  let hasStreamed = false
  const decode = (result: unknown): unknown => {
    if (state.isStream) {
      if (!hasStreamed && isRow(result)) table.learnMeanwhile(result, () => builder.toSQL().sql)
      hasStreamed = true
      return decodeNow(table, result, builder)
    }
    if (state.plucked !== undefined) return decodePlucked(table, state.plucked, result as unknown[])
    return decodeResult(table, result, builder)
  }
  return new ModelContext({
    decode,
    encode: (condition, tables) => encodeCondition(table, condition, tables),
    complete: (query, tables) => completed(state.selection, query, tables),
    ofCallbacks: contextOfCallbacks(state.selection),
  })
}

type Method = (...values: unknown[]) => Knex.QueryBuilder
type Name =
  | 'insert'
  | 'upsert'
  | 'update'
  | 'onConflict'
  | 'pluck'
  | 'stream'
  | 'pipe'
  | 'queryContext'
  | 'clone'
  | 'transacting'
  | 'toSQL'

function converting(builder: Knex.QueryBuilder, state: QueryState): ModelQuery {
  const { table } = state.selection
  const encode = (values: unknown): unknown => {
    if (Array.isArray(values)) return values.map(encode)
    return typeof values === 'object' && values !== null && !('toSQL' in values)
      ? encodeRow(table, values as Row)
      : values
  }

  const { insert, upsert, update, pluck, clone, onConflict, queryContext, stream, transacting, toSQL } =
    Object.getPrototypeOf(builder) as Record<Name, Method>
  const overrides: Record<Name | 'withTrashed', Method> = {
    insert: (values, ...rest) => insert.call(builder, encode(values), ...rest),
    upsert: (values, ...rest) => upsert.call(builder, encode(values), ...rest),
    update: (values, ...rest) =>
      typeof values === 'string'
        ? update.call(builder, encode({ [values]: rest[0] }), ...rest.slice(1))
        : update.call(builder, encode(values), ...rest),
    onConflict(columns) {
      const clause = onConflict.call(builder, columns) as Knex.QueryBuilder & { merge: Method }
      const { merge } = clause
      return Object.assign(clause, { merge: (values: unknown) => merge.call(clause, encode(values)) })
    },
    pluck(column) {
      state.plucked = bareName(String(column))
      return pluck.call(builder, column)
    },
    stream(...options) {
      state.isStream = true
      return stream.apply(builder, options)
    },
    pipe: (writable, options) => (overrides.stream(options) as unknown as { pipe: Method }).pipe(writable),
    // The context is what hides columns, so it can be read but not replaced.
    queryContext: (context) => (context === undefined ? queryContext.call(builder) : builder),
    clone: () => converting(clone.call(builder), { ...state, isStream: false }),
    transacting(transaction) {
      state.transaction = transaction as Knex.Transaction
      return transacting.call(builder, transaction)
    },
    // knex calls this for a whole query, and not for one that is part of another.
    toSQL: (...options) => toSQL.apply(withOwnColumnsLast(builder, table), options),
    withTrashed() {
      state.selection = state.selection.withTrashed()
      return builder
    },
  }
  const trash: Method = (...returning) => overrides.update({ [DELETED_AT]: new Date() }, ...returning)
  states.set(builder, state)
  queryContext.call(builder, contextOf(builder, state))
  Object.assign(builder, overrides, table.softDeletes && { delete: trash, del: trash })
  if (table.observer) observe(builder, table.observer, state)
  return builder as ModelQuery
}

/** knex runs a query when it is asked for `then`, also by `catch` and `finally`. */
function observe(builder: Knex.QueryBuilder, observer: WriteObserver, state: QueryState): void {
  const { then } = Object.getPrototypeOf(builder) as PromiseLike<unknown>
  const run = (): PromiseLike<unknown> => then.call(builder)
  const observed: PromiseLike<unknown>['then'] = (...handlers) =>
    observer.around(builder, state.transaction, run).then(...handlers)
  Object.assign(builder, { then: observed })
}

/** Deletes the rows for good, where the model's own `delete` would only mark them. */
export function purging(builder: Knex.QueryBuilder): Knex.QueryBuilder {
  return (Object.getPrototypeOf(builder) as { delete: Method }).delete.call(builder)
}
