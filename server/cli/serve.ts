import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { urlOf } from '../http/server.js'
import { createLogger } from '../log.js'
import { createWaybill } from '../release/waybill.js'
import { openApp, readPlan, type AppFlags } from './app.js'
import { readSettings } from './serve-flags.js'

export async function serve(dir: string, flags: AppFlags): Promise<void> {
  const { layout, environment } = openApp(dir, flags)
  const settings = readSettings({ ...flags }, environment.variables)
  const logger = createLogger(settings.logLevel)
  const waybill = await createWaybill({ ...layout, ...settings, poll: settings.poll || undefined, logger })
  const url = urlOf((await waybill.listen(settings)).address() as AddressInfo)
  const routes = (await readPlan(layout)).routes.length
  logger.info({ event: 'listening', url, routes }, `serving ${routes} routes on ${url}`)
  await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')])
  await waybill.close()
}
