import { Catalog } from '../database/catalog.js'
import type { Database } from '../database/database.js'
import type { Table } from '../database/table.js'
import type { Report } from '../diagnostics/report.js'
import type { Environment } from '../manifest/environment.js'
import type { Plan } from '../planned.js'

/** By model. Of a model that is left out, no column is known. */
export type Tables = ReadonlyMap<string, Table>

/** For where no release is at hand. What the database could not tell is in the report. */
export async function readTables(
  plan: Plan,
  { database, environment }: { database: Database; environment: Environment },
  report: Report,
): Promise<Tables> {
  const catalog = new Catalog(database, environment, report)
  await catalog.addModels(plan)
  return catalog.models
}
