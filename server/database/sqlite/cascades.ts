import type Sqlite from 'better-sqlite3'
import { quoted } from './connect.js'
import { CHANGING_ACTIONS, foreignKeysOf, type ForeignKey } from './foreign-keys.js'

const TRIGGER = 'waybill_cascade_'

/**
 * Carries out `on delete` and `on update` while SQLite's own foreign keys are off. Triggers note each parent
 * row that changes, and its children follow after the statement. Dropping a table fires no trigger.
 */
export class Cascades {
  /** The statement that follows each trigger. Absent while there are no triggers. */
  #followUps: Sqlite.Statement[] | undefined
  #noted: [followUp: bigint, ...values: unknown[]][] = []

  constructor(private readonly connection: Sqlite.Database) {
    connection.function('waybill_note', { varargs: true, safeIntegers: true }, (followUp, ...values) => {
      this.#noted.push([followUp as bigint, ...values])
      return null
    })
  }

  /** Runs a statement that changes rows. */
  async around<T>(execute: () => Promise<T>): Promise<T> {
    if (!this.#followUps) this.#addTriggers()
    try {
      const result = await execute()
      // Each may note more, which this loop then reaches too.
      for (const [followUp, ...values] of this.#noted) this.#followUps![Number(followUp)]!.run(values)
      return result
    } finally {
      this.#noted = []
    }
  }

  /** The triggers must not stand in the way of a schema change, nor outlive one. */
  removeTriggers(): void {
    for (const at of this.#followUps?.keys() ?? []) {
      this.connection.exec(`drop trigger if exists temp.${TRIGGER}${at}`)
    }
    this.#followUps = undefined
  }

  #addTriggers(): void {
    this.#followUps = []
    for (const key of foreignKeysOf(this.connection)) {
      const parentHas = this.#columnsOf(key.parent)
      if (!key.parentColumns.every((name) => parentHas.has(name?.toLowerCase()))) continue
      if (CHANGING_ACTIONS.includes(key.onDelete)) this.#addTrigger(key, 'delete', key.onDelete)
      if (CHANGING_ACTIONS.includes(key.onUpdate)) this.#addTrigger(key, 'update', key.onUpdate)
    }
  }

  #addTrigger(key: ForeignKey, change: 'delete' | 'update', action: string): void {
    const valuesOf = (row: string): string =>
      key.parentColumns.map((name) => `${row}.${quoted(name)}`).join(', ')
    const followsParent = change === 'update' && action === 'CASCADE'
    const values = followsParent ? `${valuesOf('new')}, ${valuesOf('old')}` : valuesOf('old')
    const when = change === 'update' ? `when (${valuesOf('old')}) is not (${valuesOf('new')})` : ''
    const at = this.#followUps!.push(this.connection.prepare(this.#followUp(key, change, action))) - 1
    this.connection.exec(`
      create temp trigger ${TRIGGER}${at} after ${change} on main.${quoted(key.parent)} ${when}
      begin select waybill_note(${at}, ${values}); end`)
  }

  #followUp({ child, columns }: ForeignKey, change: string, action: string): string {
    const where = columns.map((name) => `${quoted(name)} = ?`).join(' and ')
    if (change === 'delete' && action === 'CASCADE') return `delete from ${quoted(child)} where ${where}`
    const defaults = this.#columnsOf(child)
    const newValueOf = (name: string): string => {
      if (action === 'CASCADE') return '?'
      return (action === 'SET DEFAULT' && defaults.get(name.toLowerCase())) || 'null'
    }
    const assignments = columns.map((name) => `${quoted(name)} = ${newValueOf(name)}`)
    return `update ${quoted(child)} set ${assignments.join(', ')} where ${where}`
  }

  /** Each column's default as SQL, by its name in lower case. */
  #columnsOf(table: string): Map<string, string | null> {
    const sql = 'select lower(name), dflt_value from pragma_table_xinfo(?)'
    return new Map(this.connection.prepare(sql).raw().all(table) as [string, string | null][])
  }
}
