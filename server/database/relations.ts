import type { Knex } from 'knex'
import { didYouMean } from '../diagnostics/suggest.js'
import { mayBeSameTable } from '../manifest/table-names.js'
import type { Row, Sql } from './dialect.js'
import { decodeRows, type RowUse } from './rows.js'
import { Selection } from './selection.js'
import { collatedAmongSql, filterSql } from './sql.js'
import { WORKING_COLUMN, type Relation, type Table } from './table.js'

/** For an `include`, whose size a client chooses. Code gets all the children that it asks for. */
const MOST_INCLUDED = 100
/** Keys in one `in (…)`, within what every database binds. */
const MOST_KEYS = 16_384

/** Adds a relation to each of the rows, in one query for all of them. */
export async function loadRelation(
  selection: Selection,
  rows: readonly Row[],
  name: string,
  { use, transaction }: { use: RowUse; transaction?: Knex.Transaction },
): Promise<void> {
  const relation = relationOf(selection.table, name)
  const { isMany, column, related, relatedColumn } = relation
  if (rows.some((row) => row[column] === undefined)) {
    throw new TypeError(`The relation \`${name}\` needs the column \`${column}\` in each row`)
  }
  const parse = related.keyOf(relatedColumn)
  // A row may point to one of its own table that is somebody else's.
  const source = new Selection(
    related,
    mayBeSameTable(related.name, selection.table.name) ? selection.scope : {},
  )
  const pointers = new Set<unknown>()
  for (const row of rows) pointers.add(row[column])
  const keys = [...pointers].map(parse).filter((key) => key !== undefined)

  // Where both columns ignore case, so does a foreign key between them.
  const ignoresCase = isCaseless(selection.table, column) && isCaseless(related, relatedColumn)
  const identityOf = ignoresCase ? caselessIdentityOf : exactIdentityOf
  const found = new Map<unknown, Row[]>()
  for (let at = 0; at < keys.length; at += MOST_KEYS) {
    const values = keys.slice(at, at + MOST_KEYS)
    const hasKey = ignoresCase
      ? collatedAmongSql(related, relatedColumn, values)
      : filterSql(related, { column: relatedColumn, operator: 'in', values })
    const raws = await related.database.list(selectRelated(source, relation, hasKey, use), {
      transaction,
      mayShare: use === 'json',
    })
    for (const row of await decodeRows(related, raws ?? [], use)) {
      const key = identityOf(row[relatedColumn])
      const siblings = found.get(key)
      if (siblings) siblings.push(row)
      else found.set(key, [row])
    }
  }
  for (const row of rows) {
    const own = row[column] === null ? undefined : found.get(identityOf(row[column]))
    if (isMany && use === 'json' && own && own.length > MOST_INCLUDED) {
      own.length = MOST_INCLUDED
      warnOfCut(selection.table, name, relation)
    }
    row[name] = isMany ? (own ?? []) : (own?.[0] ?? null)
  }
}

const warnedOf = new WeakSet<Relation>()

/** Once for each release, since any client can repeat it. */
function warnOfCut({ database }: Table, name: string, relation: Relation): void {
  if (warnedOf.has(relation)) return
  warnedOf.add(relation)
  const message = `\`include=${name}\` left out children past the first ${MOST_INCLUDED}; give them a list of their own`
  database.logger.warn({ event: 'include-cut', relation: name }, message)
}

/** The two columns may differ in type, and a number is quicker to look up than its text. */
function exactIdentityOf(key: unknown): unknown {
  if (typeof key === 'number') return key
  const text = String(key)
  return String(Number(text)) === text ? Number(text) : text
}

function caselessIdentityOf(key: unknown): unknown {
  return String(key).toLowerCase()
}

function isCaseless(table: Table, name: string): boolean {
  const { kind, ignoresCase = false } = table.columnNamed(name)
  return kind === 'string' && ignoresCase
}

function relationOf({ relations, name: table }: Table, name: string): Relation {
  const relation = relations.get(name)
  if (relation) return relation
  const hint = didYouMean(String(name), relations.keys())
  throw new Error(`The model of \`${table}\` has no relation \`${name}\`${hint ? `; ${hint}` : ''}`)
}

function selectRelated(source: Selection, relation: Relation, hasKey: Sql, use: RowUse): Sql {
  const { isMany, related, relatedColumn } = relation
  const { text: from, values } = source.from([hasKey])
  if (!isMany) return { text: `select * ${from}`, values }
  const [table, pointer, key] = [related.name, relatedColumn, related.key].map((it) =>
    related.database.quote(it),
  )
  if (use === 'code') return { text: `select * ${from} order by ${key}`, values }
  const numbered = `select ${table}.*, row_number() over (partition by ${pointer} order by ${key}) as ${WORKING_COLUMN} ${from}`
  // One more shows that some are left out.
  return {
    text: `select * from (${numbered}) as children where ${WORKING_COLUMN} <= ${MOST_INCLUDED + 1} order by ${key}`,
    values,
  }
}
