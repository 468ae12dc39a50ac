import { mayBeSameTable } from '../manifest/table-names.js'
import type { Table } from './table.js'

/** What a model hides, by the files as they were last read. It is plain data. */
export interface HidingModel {
  name: string
  table: string
  hidden: string[]
}

/**
 * The columns that the files hide, and that the live release did not know when they said so. An edit that hides a new
 * column waits for its migration, and the live release must not show the column in between. It outlives releases.
 */
export class WithheldColumns {
  readonly #byModel = new Map<string, Set<string>>()

  /** In lower case, as a manifest may spell a column otherwise. The same set for as long as the server runs. */
  of(model: string): Set<string> {
    if (!this.#byModel.has(model)) this.#byModel.set(model, new Set())
    return this.#byModel.get(model)!
  }

  /** A model that is missing from the files may stand in one that has a mistake, so what it withholds stays. */
  update(models: HidingModel[], live: ReadonlyMap<string, Table> = new Map()): void {
    const names = new Set(models.map(({ name }) => name))
    for (const { name, hidden } of models) {
      for (const column of this.of(name)) {
        if (!hidden.some((it) => it.toLowerCase() === column)) this.of(name).delete(column)
      }
      this.#add(name, hidden, live.get(name))
    }
    // The edit may also rename the model.
    for (const [name, table] of live) {
      const successors = names.has(name)
        ? []
        : models.filter((model) => mayBeSameTable(model.table, table.name))
      for (const { hidden } of successors) this.#add(name, hidden, table)
    }
  }

  /** What the first release hides by itself was not new, so a rollback may show it again. */
  startWith(tables: ReadonlyMap<string, Table>): void {
    for (const [model, table] of tables) {
      for (const column of this.of(model)) {
        if (table.converterOf(column)?.hidden) this.of(model).delete(column)
      }
    }
  }

  /** What the live release shows already stays as it is, since the edit may be a bad one. */
  #add(model: string, hidden: string[], live: Table | undefined): void {
    for (const column of hidden) {
      if (!live?.wasLoadedWith(column)) this.of(model).add(column.toLowerCase())
    }
  }
}
