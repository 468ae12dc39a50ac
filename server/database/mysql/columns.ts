// Reads a table's columns from MySQL's information schema.

import type { QueryError } from 'mysql2'
import type { Column, Kind } from '../column.js'

/** Runs a query whose two placeholders are the table's schema and name. */
type Select = <Found>(sql: string) => Promise<Found[]>

interface ColumnInfo extends Record<'name' | 'type' | 'declared' | 'nullable' | 'extra' | 'indexed', string> {
  scale: number | null
  fallback: string | null
  collated: string | null
}

const BITS: Record<string, number | undefined> = {
  tinyint: 8,
  smallint: 16,
  mediumint: 24,
  int: 32,
  bigint: 64,
}

const TYPES: [Kind, string[]][] = [
  ['integer', Object.keys(BITS)],
  ['decimal', ['decimal']],
  ['number', ['float', 'double']],
  ['datetime', ['datetime', 'timestamp']],
  ['date', ['date']],
  ['json', ['json']],
  ['uuid', ['uuid']],
  ['string', ['char', 'varchar', 'tinytext', 'text', 'mediumtext', 'longtext', 'enum', 'set', 'time']],
  ['binary', ['binary', 'varbinary', 'tinyblob', 'blob', 'mediumblob', 'longblob']],
]
const BOOLEANS = ['tinyint(1)', 'bit(1)']
const COMPUTED = ['VIRTUAL GENERATED', 'STORED GENERATED']
const OF_UUID_LENGTH = ['binary(16)', 'varbinary(16)']

const COLUMNS = `
  select column_name as name, data_type as type, column_type as declared, is_nullable as nullable,
    if(data_type = 'time', datetime_precision, numeric_scale) as scale, extra as extra, column_key as indexed,
    column_default as fallback, collation_name as collated
  from information_schema.columns where table_schema = coalesce(?, database()) and table_name = ?
  order by ordinal_position`

const UNIQUE_INDEXES = `
  select min(column_name) as name, count(*) as size from information_schema.statistics
  where table_schema = coalesce(?, database()) and table_name = ? and non_unique = 0 group by index_name`

const VIEWS = `
  select 1 from information_schema.tables
  where table_schema = coalesce(?, database()) and table_name = ? and table_type = 'VIEW'`

/** MariaDB keeps JSON as text with a check. */
const JSON_CHECKS = `
  select check_clause as clause from information_schema.check_constraints
  where constraint_schema = coalesce(?, database()) and table_name = ?`

export async function readColumns(select: Select): Promise<Column[]> {
  const infos = await select<ColumnInfo>(COLUMNS)
  const mayHideJson = infos.some(({ type }) => type === 'longtext')
  const checks = mayHideJson ? await select<{ clause: string }>(JSON_CHECKS).catch(unlessMysql) : []
  const indexes = await select<{ name: string; size: number }>(UNIQUE_INDEXES)
  const isView = indexes.length === 0 && (await select(VIEWS)).length > 0
  return infos.map((info) => {
    const isUnique = indexes.some(({ name, size }) => name === info.name && Number(size) === 1)
    const isJson = checks.some(({ clause }) => clause === `json_valid(\`${info.name}\`)`)
    return { ...columnOf(info, isJson ? 'json' : kindOf(info)), isUnique: isView ? undefined : isUnique }
  })
}

function kindOf({ type, declared }: ColumnInfo): Kind {
  if (BOOLEANS.some((start) => declared.startsWith(start))) return 'boolean'
  return TYPES.find(([, types]) => types.includes(type))?.[0] ?? 'other'
}

function variantOf(type: string, scale: number | null): Column['variant'] {
  if (type === 'time') return 'time'
  // MySQL itself compares a `float(8, 2)` to its two digits.
  return type === 'float' && scale === null ? 'float' : undefined
}

function columnOf(info: ColumnInfo, kind: Kind): Column {
  const { name, type, declared, nullable, scale, extra, fallback, collated } = info
  const bits = BITS[type]
  const callsFunction = fallback !== null && /\w\(.*\)$/s.test(fallback)
  return {
    name,
    kind,
    variant: variantOf(type, scale),
    ignoresCase: kind === 'string' && collated?.endsWith('_ci'),
    width: bits ? { bits, signed: !declared.includes('unsigned') } : undefined,
    nullable: nullable === 'YES',
    isPrimary: info.indexed === 'PRI',
    keepsFloats: kind === 'number',
    scale: kind === 'decimal' || type === 'time' ? Number(scale) : undefined,
    counted: extra.includes('auto_increment'),
    generated: COMPUTED.some((words) => extra.includes(words)) ? 'computed' : undefined,
    generator: callsFunction ? fallback.replaceAll("\\'", "'") : undefined,
    keepsBytes: OF_UUID_LENGTH.some((start) => declared.startsWith(start)),
  }
}

/** MySQL has no such table, or no such column in it, and needs neither: its JSON type is real. */
function unlessMysql(error: QueryError): [] {
  if (error.code === 'ER_BAD_FIELD_ERROR' || error.code === 'ER_UNKNOWN_TABLE') return []
  throw error
}
