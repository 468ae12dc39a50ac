import type Sqlite from 'better-sqlite3'
import { messageOf } from '../../diagnostics/report.js'
import { quoted } from './connect.js'

export interface ForeignKey {
  child: string
  columns: string[]
  parent: string
  parentColumns: string[]
  /** `CASCADE`, `SET NULL`, `SET DEFAULT`, `RESTRICT` or `NO ACTION`. */
  onDelete: string
  onUpdate: string
}

/** The actions by which a change to a parent row changes its children. */
export const CHANGING_ACTIONS = ['CASCADE', 'SET NULL', 'SET DEFAULT']

/** A key that names no column of its parent refers to the primary key. */
const FOREIGN_KEYS = `
  select t.name as child, k."table" as parent, k.on_delete as onDelete, k.on_update as onUpdate,
    json_group_array(k."from") as columns,
    json_group_array(coalesce(k."to", (select name from pragma_table_info(k."table") where pk = k.seq + 1))) as parentColumns
  from sqlite_schema t join pragma_foreign_key_list(t.name) k
  where t.type = 'table' group by t.name, k.id`

export function foreignKeysOf(connection: Sqlite.Database): ForeignKey[] {
  const rows = connection.prepare(FOREIGN_KEYS).all() as Record<keyof ForeignKey, string>[]
  return rows.map((row) => ({
    ...row,
    columns: JSON.parse(row.columns) as string[],
    parentColumns: JSON.parse(row.parentColumns) as string[],
  }))
}

export function isSameName(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase()
}

/** Whether any row of the child refers to a parent. */
export function isInUse(connection: Sqlite.Database, { child, columns }: ForeignKey): boolean {
  const filled = columns.map((column) => `${quoted(column)} is not null`).join(' and ')
  return connection.prepare(`select 1 from ${quoted(child)} where ${filled} limit 1`).get() !== undefined
}

interface Violation {
  child: string
  /** Absent where the key itself is broken, and not some rows. */
  parent?: string
  count: number
  /** A sentence that says where. */
  cause: string
}

export function violationsIn(connection: Sqlite.Database): Violation[] {
  const check = 'select parent, count(*) as count from pragma_foreign_key_check(?) group by parent'
  const children = new Set(foreignKeysOf(connection).map((key) => key.child))
  return [...children].flatMap((child): Violation[] => {
    try {
      const found = connection.prepare(check).all(child) as { parent: string; count: number }[]
      return found.map(({ parent, count }) => {
        const cause = `rows of \`${child}\` would refer to rows that \`${parent}\` lacks`
        return { child, parent, count, cause }
      })
    } catch (error) {
      // The column that a key refers to is gone, or is no longer unique.
      if (!messageOf(error).includes('foreign key mismatch')) throw error
      return [{ child, count: 1, cause: messageOf(error) }]
    }
  })
}

/** Those that are new or have grown. One that only moved with a renamed table is not new. */
export function addedViolations(
  before: Violation[],
  after: Violation[],
  connection: Sqlite.Database,
): Violation[] {
  const tables = connection
    .prepare("select name from sqlite_schema where type = 'table'")
    .pluck()
    .all() as string[]
  const isOrBecame = (old: string | undefined, name: string | undefined): boolean => {
    if (old === undefined || name === undefined) return old === name
    return isSameName(old, name) || !tables.some((table) => isSameName(table, old))
  }
  return after.filter(
    ({ child, parent, count }) =>
      !before.some(
        (old) => isOrBecame(old.child, child) && isOrBecame(old.parent, parent) && old.count >= count,
      ),
  )
}
