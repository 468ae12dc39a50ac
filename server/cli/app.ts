import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { formatDiagnostics, LoadError } from '../diagnostics/format.js'
import { withDotenv } from '../manifest/dotenv.js'
import { Environment } from '../manifest/environment.js'
import { Layout } from '../manifest/layout.js'
import type { Plan } from '../planned.js'
import { diagnosticsOf, Loader } from '../release/loader.js'
import { UsageError } from './usage.js'

export interface AppFlags {
  manifests?: string
  handlers?: string
  policies?: string
  json?: boolean
}

export interface OpenApp {
  layout: Layout
  environment: Environment
}

/** Finds the app that a command is about. Its `.env` joins `process.env`, where app code looks. */
export function openApp(dir: string, flags: AppFlags): OpenApp {
  // `npm start -p 4000` arrives so, since npm takes the flag for its own.
  if (/^\d+$/.test(dir) && !existsSync(dir)) {
    throw new UsageError(
      `there is no folder ${dir}; a port is \`--port ${dir}\`, or with npm \`npm start -- --port ${dir}\``,
    )
  }
  const { variables, warnings } = withDotenv(dir, process.env)
  if (warnings.length > 0) console.error(formatDiagnostics(warnings))
  Object.assign(process.env, variables)
  const { WAYBILL_MANIFESTS, WAYBILL_HANDLERS } = process.env
  const manifests = typed(flags.manifests) ?? (WAYBILL_MANIFESTS || undefined)
  const handlers = typed(flags.handlers) ?? (WAYBILL_HANDLERS || undefined)
  return {
    layout: new Layout({ dir, manifests, handlers }),
    environment: new Environment({ ...process.env }),
  }
}

/** A typed path is relative to where it was typed, unless only the app has such a path. */
function typed(path: string | undefined): string | undefined {
  return path && existsSync(path) ? resolve(path) : path
}

/** The file of policies from outside, relative to an app that is open. */
export function policiesOf(flags: AppFlags): string | undefined {
  return typed(flags.policies) ?? (process.env.WAYBILL_POLICIES || undefined)
}

/** The plan alone, for commands that need neither handlers nor secrets. */
export async function readPlan(layout: Layout): Promise<Plan> {
  const snapshot = await new Loader(layout).readPlan()
  if (snapshot.flawed) throw new LoadError(diagnosticsOf(snapshot))
  return snapshot.plan
}
