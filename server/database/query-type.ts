// The type of `models.NAME.query()`. It adds to knex's own, so that it still passes wherever that is asked for.

import type { Knex } from 'knex'
import type { Row } from './dialect.js'

/** What a write takes for a row. A model converts each value, so a decimal may be a number. */
export type Values<Shape> = { [Column in keyof Shape]?: unknown }

type Rows<Shape> = Values<Shape> | readonly Values<Shape>[]

interface Writes<Shape extends object> {
  insert(rows: Rows<Shape>): Knex.QueryBuilder<Shape, number[]>
  insert(rows: Rows<Shape>, returning: '*'): Knex.QueryBuilder<Shape, Shape[]>
  update(values: Values<Shape>): Knex.QueryBuilder<Shape, number>
  update(values: Values<Shape>, returning: '*'): Knex.QueryBuilder<Shape, Shape[]>
}

/** The usual steps before an `update`. knex's own would give its plain type back. */
interface Conditions<Shape extends object> {
  where(values: Readonly<Partial<Shape>>): WritingQuery<Shape>
  where(column: string, value: Knex.Value): WritingQuery<Shape>
  where(column: string, operator: string, value: Knex.Value): WritingQuery<Shape>
  whereIn(column: string, values: readonly Knex.Value[]): WritingQuery<Shape>
}

type WritingQuery<Shape extends object> = Conditions<Shape> &
  Knex.QueryBuilder<Shape, Shape[]> &
  Writes<Shape>

/** A knex query on a model's table. */
export type ModelQuery<Shape extends object = Row> = WritingQuery<Shape> & {
  /** Soft-deleted rows count too. */
  withTrashed(): ModelQuery<Shape>
}
