// Runs migrations as they are saved. It never undoes one: a `down` that was copied and not yet edited could drop any table.

import { join } from 'node:path'
import { compileMigrations, Migrations } from '../database/migrations.js'
import { LoadError } from '../diagnostics/format.js'
import { messageOf, startOf, type Diagnostic } from '../diagnostics/report.js'
import { migration as scaffold, titleOfMigration } from '../generate/scaffolds.js'
import { decodeText } from '../manifest/decode.js'
import { Inputs } from '../manifest/inputs.js'
import type { Resources } from '../release/resources.js'

/** One migration, as it was at one reading of the folder. */
interface Version {
  name: string
  text: string
  /** The compiled functions. */
  up: string
  down: string
}

const DOES_NOTHING = /^$|^[^{]*\{\s*\}$/

export class Migrator {
  /** What the last run read. */
  inputs = new Inputs()
  /** By name, as the last run that could load them found them. */
  #versions: Map<string, Version> | undefined

  constructor(private readonly resources: Resources) {}

  /** Runs what is pending, and gives the errors. */
  async run(): Promise<Diagnostic[]> {
    const { layout, environment } = this.resources
    const compiled = await compileMigrations(layout)
    this.inputs = compiled.inputs
    try {
      await this.#catchUp(await Migrations.open(this.resources, compiled))
      return []
    } catch (error) {
      if (error instanceof LoadError) return error.diagnostics
      const message = `the migrations could not be run: ${environment.redact(messageOf(error))}`
      return [
        { severity: 'error', code: 'LOAD_FAILED', message, ...startOf(layout.label(layout.migrations)) },
      ]
    }
  }

  async #catchUp(migrations: Migrations): Promise<void> {
    const before = this.#versions
    const versions = this.#versionsOf(migrations)
    // An app without migrations is given no database.
    const pending = versions.size === 0 ? [] : await migrations.namesThatAre('pending')
    this.#versions = versions
    const drafts = pending.filter((name) => isDraft(versions.get(name)!))
    const edited: Version[] = []
    for (const version of versions.values()) {
      const old = before?.get(version.name)
      if (drafts.includes(version.name) && !(old && isDraft(old))) this.#tellOfDraft(version)
      if (!pending.includes(version.name) && old && asksForMore(version, old)) edited.push(version)
    }
    try {
      if (drafts.length < pending.length) await this.#apply(migrations.without(drafts))
    } finally {
      // Only now, since what has just run is the last batch.
      for (const version of edited) this.#tellOfLateEdit(version, await migrations.lastBatch())
    }
  }

  async #apply(migrations: Migrations): Promise<void> {
    const applied = await migrations.latest()
    if (applied.length > 0) {
      this.resources.logger.info({ event: 'migrated', applied }, `applied ${applied.join(', ')}`)
    }
  }

  #versionsOf(migrations: Migrations): Map<string, Version> {
    const { contents } = this.inputs
    const versionOf = (name: string): Version => {
      const bytes = contents.get(join(this.resources.layout.migrations, name)) ?? Buffer.alloc(0)
      const { up, down } = migrations.get(name)
      return { name, text: decodeText(bytes).text, up: codeOf(up), down: codeOf(down) }
    }
    return new Map(migrations.names.map((name) => [name, versionOf(name)]))
  }

  #tellOfDraft({ name }: Version): void {
    const message = `${name} waits until you have filled it in; \`waybill migrate\` runs it as it is`
    this.resources.logger.info({ event: 'migration-waiting', name }, message)
  }

  #tellOfLateEdit({ name }: Version, lastBatch: string[]): void {
    const advice = lastBatch.includes(name)
      ? `, or run \`waybill migrate:rollback\` and \`waybill migrate\`. That runs \`down\` for the whole last batch (${lastBatch.join(', ')}), and may lose rows`
      : '. It is not in the last batch, so a rollback would undo other migrations'
    const message = `${name} is applied already, so this edit is not in the database: write a new migration${advice}`
    this.resources.logger.warn({ event: 'migration-edited', name }, message)
  }
}

function isDraft({ name, text, up }: Version): boolean {
  return DOES_NOTHING.test(up) || text.trim() === scaffold(titleOfMigration(name)).trim()
}

/** Whether an edit may change what the migration does to the database. One of `down` alone does not. */
function asksForMore(version: Version, old: Version): boolean {
  const isOfDownAlone = version.up === old.up && version.down !== old.down
  return version.text !== old.text && !isOfDownAlone
}

/** Without its name, which the compiler numbers by the other files. */
function codeOf(step: unknown): string {
  return String(step ?? '').replace(/^[^(]*/, '')
}
