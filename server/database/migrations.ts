import { basename } from 'node:path'
import type { Knex } from 'knex'
import { bundleFolder } from '../code/bundle.js'
import { Code, defaultOf } from '../code/code.js'
import { LoadError } from '../diagnostics/format.js'
import { messageOf, Report, startOf } from '../diagnostics/report.js'
import type { Layout } from '../manifest/layout.js'
import type { Database } from './database.js'

const MIGRATION_FILE = /(?<!\.(d|test|spec))\.(m?ts|[cm]?js)$/

export interface MigrationStatus {
  name: string
  status: 'applied' | 'pending' | 'missing'
}

/** The app's knex migrations, TypeScript or JavaScript, in the order of their names. */
export class Migrations {
  #running: string | undefined

  private constructor(
    private readonly database: Database,
    private readonly code: Code,
    private readonly byName: Map<string, { file: string; migration: Knex.Migration }>,
  ) {}

  static async open(layout: Layout, database: Database): Promise<Migrations> {
    const { bundle, diagnostics } = await bundleFolder(layout, layout.migrations, MIGRATION_FILE)
    if (!bundle) throw new LoadError(diagnostics)
    const code = await Code.run(bundle)
    const report = new Report()
    const byName: Migrations['byName'] = new Map()
    for (const module of bundle.modules.filter((path) => path === basename(path))) {
      const exports = code.load(module, report)
      const migration = (exports?.up ? exports : exports && defaultOf(exports)) as Knex.Migration | undefined
      const file = code.label(module)
      if (typeof migration?.up === 'function') byName.set(module, { file, migration })
      else if (exports) report.error('BAD_MIGRATION', startOf(file), 'a migration must export `up(knex)`')
    }
    if (report.failed) throw new LoadError(report.diagnostics)
    return new Migrations(database, code, byName)
  }

  /** Runs the pending ones, and gives their names. */
  async latest(): Promise<string[]> {
    if (this.byName.size === 0) return []
    // During a rollout, a replica that is still old starts against a database that is already new.
    return this.#run((config) =>
      this.database.knex.migrate.latest({ ...config, disableMigrationsListValidation: true }),
    )
  }

  /** Undoes the last batch, and gives its names. */
  rollback(): Promise<string[]> {
    return this.#run((config) => this.database.knex.migrate.rollback(config))
  }

  /** Changes nothing in the database. */
  async status(): Promise<MigrationStatus[]> {
    const hasRecords = (await this.database.describe('knex_migrations')).length > 0
    const applied = hasRecords ? await this.database.knex('knex_migrations').pluck<string[]>('name') : []
    return [...new Set([...this.byName.keys(), ...applied])].sort().map((name) => ({
      name,
      status: !applied.includes(name) ? 'pending' : this.byName.has(name) ? 'applied' : 'missing',
    }))
  }

  async #run(action: (config: Knex.MigratorConfig) => Promise<[number, string[]]>): Promise<string[]> {
    const { knex, dialect } = this.database
    const config = { migrationSource: this.#source() }
    let connected = false
    try {
      return await dialect.exclusively(knex, async () => {
        connected = true
        // knex's own lock refuses instead of waiting, and outlives a crash. Ours does neither.
        if (await knex.schema.hasTable('knex_migrations_lock'))
          await knex.migrate.forceFreeMigrationsLock(config)
        return (await action(config))[1]
      })
    } catch (error) {
      if (!connected) throw this.database.unreachable(error)
      if (this.#running === undefined) throw error
      const source = this.code.sourceOf(error) ?? startOf(this.#running)
      throw new LoadError([
        { severity: 'error', code: 'MIGRATION_FAILED', message: messageOf(error), ...source },
      ])
    }
  }

  #source(): Knex.MigrationSource<string> {
    return {
      getMigrations: async () => [...this.byName.keys()],
      getMigrationName: (name) => name,
      getMigration: async (name) => {
        const { file, migration } = this.byName.get(name)!
        const step = (direction: 'up' | 'down') => async (knex: Knex) => {
          this.#running = file
          if (!migration[direction])
            throw new Error('it exports no `down(knex)`, so it cannot be rolled back')
          await migration[direction](knex)
        }
        return { ...migration, up: step('up'), down: step('down') }
      },
    }
  }
}
