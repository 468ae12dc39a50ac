import type { Knex } from 'knex'
import { Refusal } from '../errors.js'
import type { Row } from './dialect.js'
import { purging, queryOn } from './model-query.js'
import { insertRow, restOfPrimaryKey } from './mysql/insert.js'
import { insertDiverted } from './postgres/insert.js'
import type { ModelQuery, Values } from './query-type.js'
import { loadRelation } from './relations.js'
import { decodeRow, encodeRow } from './rows.js'
import type { Selection } from './selection.js'
import { DELETED_AT } from './table.js'

/** A key, or a row that has it. */
type Key<Shape> = string | number | bigint | Shape
type Loaded<Given, Members> = Given extends readonly (infer Item)[] ? (Item & Members)[] : Given & Members

/** The rows of one table, with the same values on every database. `Related` has what each relation gives. */
export interface Model<Shape extends object = Row, Related = Row> {
  /** Nothing when there is no such row. */
  find(key: Key<Shape>): Promise<Shape | undefined>
  /** Gives the row as it was stored, with its key and defaults. */
  create(values: Values<Shape>): Promise<Shape>
  /** Gives the changed row, or nothing when there is none. */
  update(key: Key<Shape>, values: Values<Shape>): Promise<Shape | undefined>
  /** Whether there was such a row. With `softDeletes` it is only marked. */
  delete(key: Key<Shape>): Promise<boolean>
  /** Deletes a row for good, also one that is marked. */
  forceDelete(key: Key<Shape>): Promise<boolean>
  /** Brings a soft-deleted row back and gives it, or nothing when there is none. */
  restore(key: Key<Shape>): Promise<Shape | undefined>
  /** Adds relations to a row or to a list of rows, with one query for each relation, and gives them back. */
  load<Given extends object, Name extends keyof Related & string>(
    rows: Given,
    ...relations: (Name | readonly Name[])[]
  ): Promise<Loaded<Given, Pick<Related, Name>>>
  /** A knex query on the table, whose rows are like those of `find`. */
  query(): ModelQuery<Shape>
  /** The same model, inside a transaction. */
  using(transaction: Knex.Transaction): Model<Shape, Related>
}

export function createModel(selection: Selection, transaction?: Knex.Transaction): Model {
  const { table, scope } = selection
  const { key, database } = table
  const parseKey = table.keyOf(key)
  const findPrepared = selection.finder([key])
  const keyOf = (given: unknown): unknown =>
    parseKey(typeof given === 'object' ? (given as Row | null)?.[key] : given)
  const queryIn = (rows: Selection): ModelQuery => queryOn(rows, transaction)
  const rowAt = (value: unknown, rows = selection): Knex.QueryBuilder =>
    queryIn(rows).where(key, value as Knex.Value)
  // A write that must be read back may have marked its row as deleted.
  const withTrashed = selection.withTrashed()
  const twinsOf = (value: unknown, rows: Selection): Knex.QueryBuilder =>
    rowAt(value, rows).select(key).limit(2)

  /** Gives what the write gives. Where several rows have the key, it changes none. */
  const writeOne = async <Result extends number | Row[]>(
    value: unknown,
    rows: Selection,
    write: (row: Knex.QueryBuilder) => PromiseLike<unknown>,
  ): Promise<Result> => {
    if (table.columnNamed(key).isUnique) return write(rowAt(value, rows)) as PromiseLike<Result>
    // In the statement itself, so that no row can arrive between a check and the write.
    const isAlone = database.knex.raw('(select count(*) from ?) = 1', [twinsOf(value, rows).as('twins')])
    const result = (await write(rowAt(value, rows).where(isAlone))) as Result
    const wroteNothing = Array.isArray(result) ? result.length === 0 : result === 0
    if (wroteNothing && ((await twinsOf(value, rows)) as Row[]).length > 1) {
      throw new Refusal('conflict', 'Several records have this key, so none was changed')
    }
    return result
  }

  const change = async (value: unknown, values: Row, rows: Selection): Promise<Row | undefined> => {
    await table.learn(values)
    if (database.dialect.returns && table.divertedBy !== 'rule') {
      const [row] = await writeOne<Row[]>(value, rows, (it) => it.update(values).returning('*'))
      return row ?? (table.divertedBy && rowAt(value, rows).first())
    }
    const before = table.columnNamed(key).isUnique ? {} : ((await rowAt(value, rows).first()) as Row)
    const count = await writeOne<number>(value, rows, (row) => row.update(values))
    // A write that went elsewhere is not counted.
    if (count === 0) return table.divertedBy && rowAt(value, rows).first()
    const after = { ...before, ...values, ...scope }
    return rowAt(keyOf({ ...values, ...scope }) ?? value, withTrashed)
      .where(restOfPrimaryKey(table, after))
      .first()
  }

  const insert = async (values: Row): Promise<Row> => {
    if (table.divertedBy) return insertDiverted(withTrashed, values, transaction)
    if (!database.dialect.returns) return insertRow(table, values, () => queryIn(withTrashed))
    const [row] = (await queryIn(selection).insert(values).returning('*')) as Row[]
    // A trigger may have put it in another table.
    return row ?? decodeRow(table, values)
  }

  const model: Model = {
    query: () => queryIn(selection),
    using: (inner) => createModel(selection, inner),

    async find(given) {
      const value = keyOf(given)
      if (value === undefined) return undefined
      return transaction ? rowAt(value).first() : findPrepared([value])
    },

    async create(given) {
      // The spread carries the digits of long numbers along, but not the hidden columns of a row that is being copied.
      const members = Object.getOwnPropertyNames(given).map((name) => [name, given[name]])
      const values: Row = { ...given, ...(Object.fromEntries(members) as Row), ...scope }
      await table.learn(values)
      const row = await insert(values)
      await table.observer?.added(row, transaction)
      return row
    },

    async update(given, values) {
      const value = keyOf(given)
      if (value === undefined) return undefined
      const changesNothing = Object.keys(encodeRow(table, values)).length === 0
      return changesNothing ? model.find(given) : change(value, values, selection)
    },

    async delete(given) {
      const value = keyOf(given)
      return value !== undefined && (await writeOne<number>(value, selection, (row) => row.delete())) > 0
    },

    async forceDelete(given) {
      const value = keyOf(given)
      return value !== undefined && (await writeOne<number>(value, withTrashed, purging)) > 0
    },

    async restore(given) {
      if (!table.softDeletes) {
        throw new Error(`The model of \`${table.name}\` has no \`softDeletes\` to restore from`)
      }
      const value = keyOf(given)
      if (value === undefined) return undefined
      const live = await model.find(given)
      if (live) return live
      const row = await change(value, { [DELETED_AT]: null }, withTrashed)
      if (row) await table.observer?.added(row, transaction)
      return row
    },

    async load(rows, ...relations) {
      const all = (Array.isArray(rows) ? rows : [rows]) as Row[]
      for (const name of new Set(relations.flat() as string[])) {
        await loadRelation(selection, all, name, { use: 'code', transaction })
      }
      return rows as never
    },
  }
  return model
}
