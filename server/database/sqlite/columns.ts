// Reads a table's columns from SQLite.

import type Sqlite from 'better-sqlite3'
import type { Column, Kind } from '../column.js'
import { quoted } from './connect.js'

interface ColumnInfo {
  name: string
  type: string
  notnull: number
  pk: number
  /** 0 for a plain column, 1 for a virtual table's own, and above that for a generated one. */
  hidden: number
}

type Definition = Record<'type' | 'sql', string>

const COLUMNS = 'select name, type, "notnull", pk, hidden from pragma_table_xinfo(?) where hidden <> 1'

const UNIQUE_COLUMNS = `
  select min(info.name) from pragma_index_list(?) as list, pragma_index_info(list.name) as info
  where list."unique" and not list.partial group by list.name having count(*) = 1`
const DEFINITION =
  "select type, sql from sqlite_master where type in ('table', 'view') and name = ? collate nocase"

/** SQLite keeps the declared type as free text, so how that starts or what it contains is all there is to go by. The first that fits wins. */
const KINDS: { kind: Kind; starts?: string[]; contains?: string[] }[] = [
  { kind: 'boolean', starts: ['bool', 'tinyint(1)'] },
  // These have `int` in them by chance.
  { kind: 'other', contains: ['interval', 'point'] },
  { kind: 'integer', contains: ['int'] },
  { kind: 'decimal', starts: ['decimal', 'numeric'] },
  { kind: 'datetime', starts: ['datetime', 'timestamp'] },
  { kind: 'date', starts: ['date'] },
  { kind: 'json', starts: ['json'] },
  { kind: 'uuid', starts: ['uuid'] },
  { kind: 'string', starts: ['time'], contains: ['char', 'clob', 'text'] },
  { kind: 'number', contains: ['real', 'floa', 'doub'] },
  { kind: 'binary', contains: ['blob', 'binary'] },
]

export function readColumns(connection: Sqlite.Database, table: string): Column[] {
  const infos = connection.prepare(COLUMNS).all(table) as ColumnInfo[]
  const definition = connection.prepare(DEFINITION).get(table) as Definition | undefined
  const unique = connection.prepare(UNIQUE_COLUMNS).pluck().all(table)
  // A key that counts the rows has no index.
  const hasSoleKey = infos.filter(({ pk }) => pk).length === 1
  return infos.map(({ name, type: declared, notnull, pk, hidden }) => {
    const type = declared.toLowerCase()
    const kind = kindOf(type)
    const scale = /,\s*(\d+)\s*\)/.exec(type)?.[1]
    // Any integer may have 64 bits here. The width says which were declared to need them.
    const isWide = type.includes('bigint') || type.includes('int8')
    return {
      name,
      kind,
      variant: variantOf(type),
      isUnique: uniquenessOf(kind, unique.includes(name) || (hasSoleKey && pk > 0), definition),
      keepsFloats: kind !== 'string' && kind !== 'binary',
      width: isWide ? { bits: 64, signed: true } : undefined,
      nullable: !notnull && !pk,
      scale: scale === undefined ? undefined : Number(scale),
      generated: hidden > 1 ? 'computed' : undefined,
      keepsBytes: kind === 'binary' && !holdsText(connection, table, name),
    }
  })
}

function kindOf(type: string): Kind {
  const found = KINDS.find(
    ({ starts = [], contains = [] }) =>
      starts.some((start) => type.startsWith(start)) || contains.some((part) => type.includes(part)),
  )
  return found?.kind ?? 'other'
}

function uniquenessOf(kind: Kind, hasIndex: boolean, definition?: Definition): Column['isUnique'] {
  if (definition?.type === 'view') return undefined
  // An index may tell `a` from `A` where its column does not, and SQLite does not say how a column compares.
  const mayCompareOtherwise = kind !== 'integer' && /\bcollate\b/i.test(definition?.sql ?? '')
  return hasIndex && mayCompareOtherwise ? undefined : hasIndex
}

function variantOf(type: string): Column['variant'] {
  if (type === '') return 'untyped'
  return /^time\b/.test(type) ? 'time' : undefined
}

/** A column for bytes takes text as well, and the rows that are there say which the app uses. */
function holdsText(connection: Sqlite.Database, table: string, column: string): boolean {
  const sample = `select typeof(${quoted(column)}) as type from ${quoted(table)} limit 100`
  return connection.prepare(`select 1 from (${sample}) where type = 'text'`).get() !== undefined
}
