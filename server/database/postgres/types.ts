// PostgreSQL's types: which kind of column each makes, and how the driver is to read its text.

import type Pg from 'pg'
import { parseJson } from '../../json.js'
import { narrowed, type Column } from '../column.js'
import { load } from '../dialect.js'
import { toDate, withText } from '../values.js'

type Parse = (text: string) => unknown
type Parsers = Record<number, Parse | undefined>

const KINDS: Record<string, Column['kind'] | undefined> = {
  bool: 'boolean',
  int2: 'integer',
  int4: 'integer',
  int8: 'integer',
  numeric: 'decimal',
  float4: 'number',
  float8: 'number',
  date: 'date',
  timestamp: 'datetime',
  timestamptz: 'datetime',
  json: 'json',
  jsonb: 'json',
  uuid: 'uuid',
  bytea: 'binary',
  time: 'string',
}

const VARIANTS: Record<string, Column['variant']> = { time: 'time', bpchar: 'padded', inet: 'inet' }

const OID = {
  int8: 20,
  json: 114,
  date: 1082,
  timestamp: 1114,
  timestamptz: 1184,
  numeric: 1700,
  jsonb: 3802,
}
const INTERVAL_OID = 1186
const LIST_OID = {
  int8: 1016,
  json: 199,
  date: 1182,
  timestamp: 1115,
  timestamptz: 1185,
  numeric: 1231,
  jsonb: 3807,
  text: 1009,
}

function driversParser(oid: number): Parse {
  return load<typeof Pg>('pg').types.getTypeParser(oid) as Parse
}

/** Reads `{a,b}`, and the lists inside it. */
function listParser(parseItem: Parse): (text: string) => unknown[] {
  const visit = (item: unknown): unknown => {
    if (Array.isArray(item)) return item.map(visit)
    return item === null ? null : parseItem(item as string)
  }
  return (text) => visit(driversParser(LIST_OID.text)(text)) as unknown[]
}

const UTC: Parsers = { [OID.timestamp]: toDate, [LIST_OID.timestamp]: listParser(toDate) }

/** The driver gives the number `Infinity` for an endless moment, and an invalid `Date` for a very late one. */
function parseZoned(text: string): unknown {
  const date = driversParser(OID.timestamptz)(text)
  return date instanceof Date && !Number.isNaN(date.getTime()) ? date : text
}

const EXACT_ITEMS: Record<keyof typeof OID, Parse> = {
  timestamp: toDate,
  timestamptz: parseZoned,
  int8: (text) => (text.length < 16 ? Number(text) : narrowed(BigInt(text))),
  numeric: (text) => text,
  date: (text) => text,
  json: parseJson,
  jsonb: parseJson,
}
const EXACT: Parsers = Object.fromEntries(
  Object.entries(EXACT_ITEMS).flatMap(([type, parse]) => [
    [OID[type as keyof typeof OID], parse],
    [LIST_OID[type as keyof typeof OID], listParser(parse)],
  ]),
)
// The driver's object stays, and a cast to `string` gives the text.
EXACT[INTERVAL_OID] = (text) => withText(driversParser(INTERVAL_OID)(text) as object, text)

/** Per connection or query: the driver's own table belongs to the whole process. */
function typesWith(parsers: Parsers): Pg.CustomTypesConfig {
  return { getTypeParser: (oid: number) => parsers[oid] ?? driversParser(oid) } as Pg.CustomTypesConfig
}

/** For `ctx.db`: as the driver reads values, except that a moment without a zone is UTC. */
export const PLAIN_TYPES = typesWith(UTC)
/** For models. */
export const EXACT_TYPES = typesWith(EXACT)
/** For the rows of a list, whose table makes a `Date` of a moment only if code is to read it. */
export const LIST_TYPES = typesWith({
  ...EXACT,
  [OID.timestamp]: String,
  [OID.timestamptz]: (text) => (/^\d{4}-.*\+00$/.test(text) ? text : parseZoned(text)),
})

/**
 * A domain counts as the type that it is made from, and a list is described by its items' type. A table's index
 * does not cover the tables that inherit from it.
 */
export const COLUMNS = `
  select a.attname as name, not a.attnotnull as nullable, a.atttypmod as modifier,
    case when a.attgenerated <> '' then 'computed' when a.attidentity = 'a' then 'identity' end as generated,
    item.oid is not null as list, t.oid::int8::text as oid, t.typname as type, t.typcategory as category,
    case when c.relkind = 'p' or (c.relkind = 'r' and not c.relhassubclass) then exists (
      select from pg_index where indrelid = c.oid and indisunique and indisvalid and indpred is null
        and indnkeyatts = 1 and indkey[0] = a.attnum) end as "isUnique",
    case when c.relhasrules and exists (
      select from pg_rewrite rule where ev_class = c.oid and is_instead and ev_type in ('2', '3')
        and pg_get_ruledef(rule.oid) !~ 'RETURNING') then 'rule'
      when c.relkind = 'r' and c.relhassubclass and c.relhastriggers then 'trigger' end as "divertedBy",
    case when a.attidentity <> '' then format('nextval(%L)', pg_get_serial_sequence($1, a.attname))
      else (select pg_get_expr(adbin, adrelid) from pg_attrdef where adrelid = c.oid and adnum = a.attnum)
    end as generator
  from pg_attribute a
  join pg_class c on c.oid = a.attrelid
  join pg_type declared on declared.oid = a.atttypid
  join pg_type whole on whole.oid = coalesce(nullif(declared.typbasetype, 0), declared.oid)
  left join pg_type item on item.oid = whole.typelem and whole.typcategory = 'A' and item.typdelim = ','
  join pg_type t on t.oid = coalesce(nullif(item.typbasetype, 0), item.oid, whole.oid)
  where a.attrelid = to_regclass($1) and a.attnum > 0 and not a.attisdropped order by a.attnum`

export interface ColumnInfo extends Record<'name' | 'oid' | 'type' | 'category', string> {
  nullable: boolean
  list: boolean
  modifier: number
  generated: Column['generated'] | null
  generator: string | null
  isUnique: boolean | null
  divertedBy: Column['divertedBy'] | null
}

export function columnOf(info: ColumnInfo): Column {
  const { name, nullable, modifier, list, oid, type, category } = info
  const generated = info.generated ?? undefined
  const isText = category === 'S' || category === 'E'
  const kind = KINDS[type] ?? (isText ? 'string' : 'other')
  const column: Column = {
    name,
    kind,
    nullable,
    generated,
    generator: info.generator ?? undefined,
    isUnique: info.isUnique ?? undefined,
    divertedBy: info.divertedBy ?? undefined,
    keepsFloats: kind === 'number',
    variant: VARIANTS[type],
    ignoresCase: type === 'citext',
    width: kind === 'integer' ? { bits: Number(type.at(-1)) * 8, signed: true } : undefined,
    parsed: kind === 'json',
    keepsBytes: kind === 'binary',
    ...limitsOf(type, modifier),
  }
  if (!list) return column
  const split = listParser(EXACT_TYPES.getTypeParser(Number(oid)) as Parse)
  return { name, kind: 'list', nullable, generated, item: column, split }
}

/** A modifier is 4 more than what it holds: a text's length, or a decimal's precision above its scale. */
function limitsOf(type: string, modifier: number): Pick<Column, 'size' | 'scale'> {
  const held = modifier - 4
  if (held < 0) return {}
  // The scale has eleven bits and a sign. A negative one rounds to tens or hundreds, which have no point.
  if (type === 'numeric') return held & 0x400 ? { scale: 0 } : { size: held >> 16, scale: held & 0x3ff }
  return type === 'varchar' || type === 'bpchar' ? { size: held } : {}
}
