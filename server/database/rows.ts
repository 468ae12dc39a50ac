// Turns a table's rows into the same values on every database, and back.

import { isMapping } from '../manifest/located.js'
import { exactMember } from '../digits.js'
import { narrowed, type Column } from './column.js'
import type { Row } from './dialect.js'
import { WORKING_COLUMN, type Converter, type Table } from './table.js'
import { toDate, toJsonMoment, type Conversion } from './values.js'

/** A row that only becomes JSON may keep a moment as text. */
export type RowUse = 'code' | 'json'

type Reader = Pick<Converter, 'decode' | 'hidden'>

/** `decoders` are for names that are not those of columns. */
export function decodeRow(table: Table, raw: Row, decoders?: ReadonlyMap<string, Conversion>): Row {
  const row: Row = {}
  for (const name in raw) {
    const reader = readerOf(table, name)
    const decode = decoders?.get(name) ?? reader.decode
    put(row, name, raw[name] === null ? null : decode(raw[name]), reader.hidden)
  }
  return row
}

/** The rows of one `select *`. They have the same columns, so each is looked up once. */
export async function decodeRows(table: Table, raws: Row[], use: RowUse): Promise<Row[]> {
  const [first = {}] = raws
  const learning = table.learn(first)
  if (learning) await learning
  const readers = Object.keys(first)
    .filter((name) => name !== WORKING_COLUMN)
    .map((name) => {
      const { decode, hidden } = readerOf(table, name)
      return { name, hidden, decode: use === 'json' && decode === toDate ? toJsonMoment : decode }
    })
  return raws.map((raw) => {
    const row: Row = {}
    for (const { name, decode, hidden } of readers) {
      const value = raw[name]
      put(row, name, value === null ? null : decode(value), hidden)
    }
    return row
  })
}

/** Leaves out what is undefined, and loaded relations. Hidden columns of a row count, and knex's raw SQL passes as it is. */
export function encodeRow(table: Table, values: Row): Row {
  const encoded = (name: string, value: unknown): unknown => {
    const isSql = typeof (value as { toSQL?: unknown } | null)?.toSQL === 'function'
    if (value === null || isSql) return value
    const converter = table.converterOf(name)
    const exact = converter ? withAllDigits(converter.column, values, name) : value
    return converter?.encode?.(exact) ?? exact
  }
  const given = Object.getOwnPropertyNames(values).filter(
    (name) => values[name] !== undefined && !table.relations.has(name),
  )
  return Object.fromEntries(given.map((name) => [name, encoded(name, values[name])]))
}

/** A decimal and a text have room for the digits that a double has lost. */
function withAllDigits({ kind, item }: Column, holder: object, key: string): unknown {
  if (kind === 'decimal' || kind === 'string') return exactMember(holder, key)
  const value: unknown = Reflect.get(holder, key)
  return item && Array.isArray(value) ? value.map((_, at) => withAllDigits(item, value, String(at))) : value
}

export function isPlainRow(value: unknown): value is Row {
  return isMapping(value) && !('toSQL' in value)
}

/** A hidden column is not enumerable, so neither JSON nor a spread carries it along. */
function put(row: Row, name: string, value: unknown, isHidden: boolean): void {
  if (isHidden) Object.defineProperty(row, name, { value, writable: true, configurable: true })
  else row[name] = value
}

function readerOf(table: Table, name: string): Reader {
  const converter = table.converters.get(name)
  if (!converter) return readerOfOther(table, name)
  return converter.hidden || !table.isWithheld(name) ? converter : { decode: converter.decode, hidden: true }
}

/** A result does not say which table a column is from, so it is hidden if any model hides that name. */
function readerOfOther(table: Table, name: string): Reader {
  const neighbours = table.neighbours()
  const namesakes = neighbours.flatMap((neighbour) => neighbour.converterOf(name) ?? [])
  const converter = table.converterOf(name) ?? agreed(namesakes)
  const isWithheld = neighbours.some((it) => it.isWithheld(it.converterOf(name)?.column.name ?? name))
  return {
    decode: converter?.decode ?? narrowed,
    hidden: isWithheld || table.isSuspect(name) || namesakes.some(({ hidden }) => hidden),
  }
}

/** The first of several columns of one name, if they are all of one kind. */
function agreed(namesakes: Converter[]): Converter | undefined {
  const [first] = namesakes
  return namesakes.every(({ column }) => column.kind === first!.column.kind) ? first : undefined
}
