import { basename } from 'node:path'
import { Database } from '../database/database.js'
import { openApiOf } from '../describe/openapi.js'
import { readTables, type Tables } from '../describe/tables.js'
import { LoadError } from '../diagnostics/format.js'
import { Report } from '../diagnostics/report.js'
import { createLogger } from '../log/logger.js'
import type { Plan } from '../planned.js'
import { bySpecificity, matchHost, splitAuthority } from '../routing/host.js'
import { openApp, readPlan, type AppFlags, type OpenApp } from './app.js'
import { printJson } from './output.js'
import { basePathOf } from './serve-flags.js'

interface Flags extends AppFlags {
  title?: string
  apiVersion: string
  database?: boolean
  basePath?: string
  host?: string
}

export async function openapi(dir: string, flags: Flags): Promise<void> {
  const app = openApp(dir, flags)
  const plan = await readPlan(app.layout)
  const tables = flags.database ? await everyTable(plan, app) : undefined
  const info = { title: flags.title ?? basename(app.layout.dir), version: flags.apiVersion }
  const basePath = basePathOf(flags, app.environment)
  printJson(
    await openApiOf(flags.host === undefined ? plan : onHost(plan, flags.host), tables, { info, basePath }),
  )
}

/** OpenAPI has one operation for a method and path, and the first route gets it, so the host's own come first. */
function onHost(plan: Plan, written: string): Plan {
  const name = splitAuthority(written)?.name ?? ''
  const own = plan.routes.filter(({ host }) => host && (host.pattern === written || matchHost(host, name)))
  own.sort((a, b) => bySpecificity(a.host!, b.host!))
  return { ...plan, routes: [...own, ...plan.routes.filter(({ host }) => !host)] }
}

/** A client that was generated from half of the columns would be wrong without a sign, so a lack is an error. */
async function everyTable(plan: Plan, { layout, environment }: OpenApp): Promise<Tables> {
  const database = new Database(environment.get('DATABASE_URL'), layout.dir, createLogger('silent'))
  const report = new Report()
  const tables = await readTables(plan, { database, environment }, report).finally(() => database.close())
  for (const { name, table } of report.failed ? [] : plan.models.values()) {
    if (tables.has(name)) continue
    report.error('UNSET_VARIABLE', table.source, `the model \`${name}\` needs a variable that is not set`)
  }
  if (!report.failed) return tables
  throw new LoadError(report.diagnostics.map((it) => ({ ...it, message: environment.redact(it.message) })))
}
