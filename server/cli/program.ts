import { createRequire } from 'node:module'
import { Command } from 'commander'
import { addServeFlags } from './serve-flags.js'

const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string }

type Action<Values extends unknown[]> = (...values: Values) => Promise<number | void>

/** Loads a command only when it runs, so that none pays for another's libraries. */
function lazily<Values extends unknown[]>(
  load: () => Promise<Action<Values>>,
): (...values: Values) => Promise<void> {
  return async (...values) => void (process.exitCode = (await (await load())(...values)) ?? 0)
}

export function createProgram(): Command {
  const program = new Command('waybill')
    .description('An HTTP server whose routes are data.')
    .version(version)
    .exitOverride()
    .showHelpAfterError('(add --help for usage)')

  /** A command on an app, whose folder is its last argument. */
  const onApp = (nameAndArguments: string, description: string): Command =>
    program
      .command(nameAndArguments)
      .description(description)
      .argument('[app-dir]', 'the folder of the app', '.')
      .option('--manifests <path>', 'a folder of manifests, or one file (default: manifests)')
      .option('--handlers <path>', 'the folder of handlers (default: handlers)')
  const reporting = (nameAndArguments: string, description: string): Command =>
    onApp(nameAndArguments, description).option('--json', 'print JSON')

  addServeFlags(onApp('serve', 'Serve the app, and reload it when its files change')).action(
    lazily(async () => (await import('./serve.js')).serve),
  )
  reporting('check', 'Report every problem that would stop `serve`')
    .option('--database', 'also check tables and columns')
    .action(lazily(async () => (await import('./check.js')).check))
  reporting('routes', 'List the routes').action(lazily(async () => (await import('./routes.js')).routes))
  const migrations = (): Promise<typeof import('./migrate.js')> => import('./migrate.js')
  reporting('migrate', 'Run the pending migrations').action(lazily(async () => (await migrations()).migrate))
  reporting('migrate:rollback', 'Undo the last batch of migrations').action(
    lazily(async () => (await migrations()).rollback),
  )
  reporting('migrate:status', 'List the migrations, applied and pending').action(
    lazily(async () => (await migrations()).status),
  )
  return program
}
