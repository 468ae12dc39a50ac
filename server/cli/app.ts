import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { LoadError } from '../diagnostics/format.js'
import { Environment } from '../manifest/environment.js'
import { Layout } from '../manifest/layout.js'
import type { Plan } from '../plan/plan.js'
import { withDotenv } from '../release/dotenv.js'
import { diagnosticsOf, Loader } from '../release/loader.js'

export interface AppFlags {
  manifests?: string
  handlers?: string
  json?: boolean
}

/** Finds the app that a command is about. Its `.env` joins `process.env`, where app code looks. */
export function openApp(dir: string, flags: AppFlags): { layout: Layout; environment: Environment } {
  Object.assign(process.env, withDotenv(dir, process.env))
  const { WAYBILL_MANIFESTS, WAYBILL_HANDLERS } = process.env
  // A typed path is relative to where it was typed, unless only the app has such a path.
  const typed = (path?: string): string | undefined => (path && existsSync(path) ? resolve(path) : path)
  const manifests = typed(flags.manifests) ?? (WAYBILL_MANIFESTS || undefined)
  const handlers = typed(flags.handlers) ?? (WAYBILL_HANDLERS || undefined)
  return {
    layout: new Layout({ dir, manifests, handlers }),
    environment: new Environment({ ...process.env }),
  }
}

/** The plan alone, for commands that need neither handlers nor secrets. */
export async function readPlan(layout: Layout): Promise<Plan> {
  const snapshot = await new Loader(layout).readPlan()
  if (snapshot.flawed) throw new LoadError(diagnosticsOf(snapshot))
  return snapshot.plan
}
