import { basename } from 'node:path'
import type { Knex } from 'knex'
import { bundleFolder, type Bundling } from '../code/bundle.js'
import { defaultOf, LoadedBundle } from '../code/loaded-bundle.js'
import { LoadError } from '../diagnostics/format.js'
import { messageOf, Report, startOf } from '../diagnostics/report.js'
import type { Environment } from '../manifest/environment.js'
import type { Layout } from '../manifest/layout.js'
import type { Database } from './database.js'

const MIGRATION_FILE = /(?<!\.(d|test|spec))\.(m?ts|[cm]?js)$/

export type Migration = Knex.Migration & { config?: { transaction?: boolean } }

interface MigratedApp {
  layout: Layout
  database: Database
  environment: Environment
}

export interface MigrationStatus {
  name: string
  status: 'applied' | 'pending' | 'missing'
}

export function compileMigrations(layout: Layout): Promise<Bundling> {
  return bundleFolder(layout, layout.migrations, MIGRATION_FILE)
}

/** The first digits of `20260131093000_users` and of `2026_01_31_users`. */
const DATE = /^20\d\d(0[1-9]|1[0-2]|[-_.]\d)/

/** `2_add` comes before `10_fill`. A date has no fixed length, and so its digits are compared as text. */
function inOrder(names: Iterable<string>): string[] {
  const sortKeyOf = (name: string): string => {
    const padded = (digits: string, at: number): string =>
      at === 0 && DATE.test(name) ? digits : digits.padStart(8, '0')
    return `${name.replace(/\d+/g, padded)}\0${name}`
  }
  return [...names].sort((one, other) => (sortKeyOf(one) < sortKeyOf(other) ? -1 : 1))
}

/** The app's knex migrations, TypeScript or JavaScript, in the order of their names. */
export class Migrations {
  #running: string | undefined

  private constructor(
    private readonly database: Database,
    private readonly code: LoadedBundle,
    private readonly byName: Map<string, { file: string; migration: Migration }>,
  ) {}

  static async open(
    { layout, database, environment }: MigratedApp,
    compiled?: Bundling,
  ): Promise<Migrations> {
    const { bundle, diagnostics } = compiled ?? (await compileMigrations(layout))
    if (!bundle) throw new LoadError(diagnostics)
    const code = await LoadedBundle.run(bundle, environment.redact)
    const report = new Report()
    const byName: Migrations['byName'] = new Map()
    for (const module of inOrder(bundle.modules.filter((path) => path === basename(path)))) {
      const exports = code.load(module, report)
      const migration = (exports?.up ? exports : exports && defaultOf(exports)) as Migration | undefined
      const file = code.label(module)
      if (typeof migration?.up === 'function') byName.set(module, { file, migration })
      else if (exports) report.error('BAD_MIGRATION', startOf(file), 'a migration must export `up(knex)`')
    }
    if (report.failed) throw new LoadError(report.diagnostics)
    return new Migrations(database, code, byName)
  }

  get names(): string[] {
    return [...this.byName.keys()]
  }

  /** What the file of that name exports. */
  get(name: string): Migration {
    return this.byName.get(name)!.migration
  }

  /** The same migrations, as if those files were not there. */
  without(names: string[]): Migrations {
    const others = [...this.byName].filter(([name]) => !names.includes(name))
    return new Migrations(this.database, this.code, new Map(others))
  }

  /** Runs the pending ones, and gives their names. */
  async latest(): Promise<string[]> {
    const pending = this.byName.size === 0 ? [] : await this.namesThatAre('pending')
    if (pending.length === 0) return []
    // During a rollout, a replica that is still old starts against a database that is already new.
    return this.#run(pending, (knex, config) =>
      knex.migrate.latest({ ...config, disableMigrationsListValidation: true }),
    )
  }

  /** Undoes the last batch, and gives its names. */
  async rollback(): Promise<string[]> {
    return this.#run(await this.namesThatAre('applied'), (knex, config) => knex.migrate.rollback(config))
  }

  /** Changes nothing in the database. */
  async status(): Promise<MigrationStatus[]> {
    const hasRecords = (await this.database.describe('knex_migrations')).length > 0
    const applied = hasRecords ? await this.database.knex('knex_migrations').pluck<string[]>('name') : []
    const names = inOrder(new Set([...this.byName.keys(), ...applied]))
    return names.map((name) => {
      if (!applied.includes(name)) return { name, status: 'pending' }
      return { name, status: this.byName.has(name) ? 'applied' : 'missing' }
    })
  }

  /** The names that `rollback` would undo. Some migration must have run. */
  async lastBatch(): Promise<string[]> {
    const records = (): Knex.QueryBuilder => this.database.knex('knex_migrations')
    return records().where('batch', records().max('batch')).orderBy('id').pluck<string[]>('name')
  }

  async namesThatAre(wanted: MigrationStatus['status']): Promise<string[]> {
    return (await this.status()).flatMap(({ name, status }) => (status === wanted ? name : []))
  }

  /** `candidates` are the migrations that the action may run. */
  async #run(
    candidates: string[],
    action: (knex: Knex, config: Knex.MigratorConfig) => Promise<[number, string[]]>,
  ): Promise<string[]> {
    const config = { migrationSource: this.#source() }
    const transactional = candidates.every((name) => this.get(name).config?.transaction !== false)
    let connected = false
    const run = async (knex: Knex): Promise<string[]> => {
      connected = true
      // knex's own lock refuses instead of waiting, and outlives a crash. Ours does neither.
      if (await knex.schema.hasTable('knex_migrations_lock')) {
        await knex.migrate.forceFreeMigrationsLock(config)
      }
      return (await action(knex, config))[1]
    }
    try {
      return await this.database.dialect.migrate(this.database.knex, { run, transactional })
    } catch (error) {
      if (!connected) throw this.database.unreachable(error)
      if (this.#running === undefined) throw error
      const source = this.code.sourceOf(error) ?? startOf(this.#running)
      throw new LoadError([
        {
          severity: 'error',
          code: 'MIGRATION_FAILED',
          message: this.code.redact(messageOf(error)),
          ...source,
        },
      ])
    }
  }

  #source(): Knex.MigrationSource<string> {
    return {
      getMigrations: async () => this.names,
      getMigrationName: (name) => name,
      getMigration: async (name) => {
        const { file, migration } = this.byName.get(name)!
        const step = (direction: 'up' | 'down') => async (knex: Knex) => {
          this.#running = file
          if (!migration[direction]) {
            throw new Error('it exports no `down(knex)`, so it cannot be rolled back')
          }
          await migration[direction](knex)
        }
        return { ...migration, up: step('up'), down: step('down') }
      },
    }
  }
}
