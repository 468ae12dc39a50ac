import type { Modules } from '../code/modules.js'
import type { Catalog } from '../database/catalog.js'
import { Database } from '../database/database.js'
import type { Report } from '../diagnostics/report.js'
import type { Logger } from '../log.js'
import type { Environment } from '../manifest/environment.js'
import type { Layout } from '../manifest/layout.js'
import type { Pacer } from '../manifest/pacer.js'

/** What outlives every release. */
export interface Resources {
  layout: Layout
  environment: Environment
  logger: Logger
  database: Database
}

export function createResources(layout: Layout, environment: Environment, logger: Logger): Resources {
  const database = new Database(environment.get('DATABASE_URL'), layout.dir, logger)
  return { layout, environment, logger, database }
}

export async function closeResources({ database }: Resources): Promise<void> {
  await database.close()
}

/** What the parts of one release are built with. A part takes what it needs and does not keep this. */
export interface Building extends Resources {
  /** Absent when the code does not compile. */
  modules?: Modules
  /** Absent in a check without the database. */
  catalog?: Catalog
  report: Report
  pacer: Pacer
}
