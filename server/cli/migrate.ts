import { Migrations } from '../database/migrations.js'
import { createLogger } from '../log/logger.js'
import { closeResources, createResources } from '../release/resources.js'
import { openApp, type AppFlags } from './app.js'
import { printJson, printTable } from './output.js'

async function withMigrations<T>(
  dir: string,
  flags: AppFlags,
  use: (migrations: Migrations) => Promise<T>,
): Promise<T> {
  const { layout, environment } = openApp(dir, flags)
  const resources = createResources(layout, environment, createLogger('silent'))
  try {
    return await use(await Migrations.open(resources))
  } finally {
    await closeResources(resources)
  }
}

export async function migrate(dir: string, flags: AppFlags): Promise<void> {
  const applied = await withMigrations(dir, flags, (migrations) => migrations.latest())
  if (flags.json) printJson({ applied })
  else console.log(applied.map((name) => `applied ${name}`).join('\n') || 'nothing to migrate')
}

export async function rollback(dir: string, flags: AppFlags): Promise<void> {
  const rolledBack = await withMigrations(dir, flags, (migrations) => migrations.rollback())
  if (flags.json) printJson({ rolledBack })
  else console.log(rolledBack.map((name) => `rolled back ${name}`).join('\n') || 'nothing to roll back')
}

export async function status(dir: string, flags: AppFlags): Promise<void> {
  const rows = await withMigrations(dir, flags, (migrations) => migrations.status())
  if (flags.json) printJson(rows)
  else printTable(rows.length > 0 ? rows.map((row) => [row.status, row.name]) : [['no migrations']])
}
