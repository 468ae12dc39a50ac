import type { Modules } from '../code/modules.js'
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
}

/** What the parts of one release are built with. A part takes what it needs and does not keep this. */
export interface Building extends Resources {
  /** Absent when the code does not compile. */
  modules?: Modules
  report: Report
  pacer: Pacer
}
