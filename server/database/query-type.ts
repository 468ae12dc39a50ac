// The type of `models.NAME.query()`. It adds to knex's own, so that it still passes wherever that is asked for.

import type { Knex } from 'knex'
import type { Row } from './dialect.js'

/** What a write takes for a row. A model converts each value, so a decimal may be a number. */
export type Values<Shape> = { [Column in keyof Shape]?: unknown }

type Rows<Shape> = Values<Shape> | readonly Values<Shape>[]

/** Signatures that several of knex's methods share. As methods they are compared leniently, so a plain query still fits. */
interface Signatures<Shape extends object, Given = never, Result = never> {
  write(values: Given): Writing<Shape, Result>
  write(values: Given, returning: '*'): Writing<Shape, Shape[]>
  write<Name extends keyof Shape>(
    values: Given,
    returning: Name | readonly Name[],
  ): Writing<Shape, Pick<Shape, Name>[]>
  comparison(values: Readonly<Partial<Shape>>): WritingQuery<Shape>
  comparison(column: string, value: Knex.Value): WritingQuery<Shape>
  comparison(column: string, operator: string, value: Knex.Value): WritingQuery<Shape>
  nullTest(column: string): WritingQuery<Shape>
  listTest(column: string, values: readonly Knex.Value[]): WritingQuery<Shape>
}

interface Merges<Shape extends object, Result> {
  onConflict(column: string): Merging<Shape, Result>
  onConflict(columns: readonly string[]): Merging<Shape, Result>
}

type Merging<Shape extends object, Result> = Knex.OnConflictQueryBuilder<Shape, Result> & {
  merge(values?: Values<Shape>): Knex.QueryBuilder<Shape, Result>
}

type Writing<Shape extends object, Result> = Merges<Shape, Result> & Knex.QueryBuilder<Shape, Result>

interface Writes<Shape extends object> {
  insert: Signatures<Shape, Rows<Shape>, number[]>['write']
  upsert: Signatures<Shape, Rows<Shape>, number[]>['write']
  update: Signatures<Shape, Values<Shape>, number>['write']
}

type Where = `${'where' | 'orWhere'}${'' | 'Not'}`

/** The usual steps before an `update`. knex's own would give its plain type back. */
type Conditions<Shape extends object> = Record<Where | 'andWhere', Signatures<Shape>['comparison']> &
  Record<`${Where}Null`, Signatures<Shape>['nullTest']> &
  Record<`${Where}In`, Signatures<Shape>['listTest']>

type WritingQuery<Shape extends object> = Conditions<Shape> &
  Knex.QueryBuilder<Shape, Shape[]> &
  Writes<Shape>

/** A knex query on a model's table. */
export type ModelQuery<Shape extends object = Row> = WritingQuery<Shape> & {
  /** Soft-deleted rows count too. */
  withTrashed(): ModelQuery<Shape>
}
