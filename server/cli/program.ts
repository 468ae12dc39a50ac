// The `waybill` command: its subcommands and their flags.

import { createRequire } from 'node:module'
import { Command, CommanderError } from 'commander'
import { paintFor } from '../diagnostics/colour.js'
import { formatDiagnostics, LoadError } from '../diagnostics/format.js'
import { messageOf } from '../diagnostics/report.js'
import { addHabitHints } from './habits.js'
import { printJson } from './output.js'
import { addServeFlags, DEV_DEFAULTS } from './serve-flags.js'
import { UsageError } from './usage.js'

const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string }

type Action<Values extends unknown[]> = (...values: Values) => Promise<number | void>

/** Runs one command line, and leaves its status in `process.exitCode`. */
export async function runCommand(args: string[]): Promise<void> {
  try {
    await createProgram().parseAsync(args, { from: 'user' })
  } catch (error) {
    process.exitCode = reportFailure(error, args)
  }
}

/** Gives the exit status. */
function reportFailure(error: unknown, args: string[]): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2
  if (error instanceof LoadError && args.includes('--json')) {
    printJson({ ok: false, diagnostics: error.diagnostics })
  }
  const paint = paintFor(process.stderr)
  if (error instanceof LoadError) console.error(formatDiagnostics(error.diagnostics, paint))
  else console.error(`${paint('red', 'error:')} ${messageOf(error)}`)
  return error instanceof UsageError ? 2 : 1
}

/** Loads a command only when it runs, so that none pays for another's libraries. */
function lazily<Values extends unknown[]>(
  load: () => Promise<Action<Values>>,
): (...values: Values) => Promise<void> {
  return async (...values) => {
    const action = await load()
    process.exitCode = (await action(...values)) ?? 0
  }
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
  addServeFlags(
    onApp('dev', 'Serve the app while you work on it: migrated, quick to reload, with the admin page'),
    DEV_DEFAULTS,
  ).action(lazily(async () => (await import('./dev.js')).dev))
  reporting('check', 'Report every problem that would stop `serve`')
    .option('--database', 'also check tables and columns')
    .option('--policies <file>', 'further policies, from a file outside the app')
    .action(lazily(async () => (await import('./check.js')).check))
  reporting('test', 'Run the tests that the manifests declare, each on a scratch database')
    .option('--grep <pattern>', 'run only those whose names have this text or match this pattern')
    .option('--database <url>', 'a PostgreSQL or MySQL server on which to make the scratch databases')
    .action(lazily(async () => (await import('./test.js')).test))
  reporting('routes', 'List the routes').action(lazily(async () => (await import('./routes.js')).routes))
  reporting('match <method> <url>', 'Show which route takes a request, or why none does').action(
    lazily(async () => (await import('./match.js')).match),
  )
  program
    .command('diff <old-dir> <new-dir>')
    .description('Compare the routes of two versions of an app, the weakened first')
    .option('--manifests <path>', 'where the manifests are, inside both folders')
    .option('--handlers <path>', 'where the handlers are, inside both folders')
    .option('--fail-on-weakening', 'exit 1 when a route lost a guard')
    .option('--json', 'print JSON')
    .action(lazily(async () => (await import('./diff.js')).diff))
  onApp('openapi', 'Print an OpenAPI 3.1 description as JSON')
    .option('--title <title>', "the API's title (default: the folder's name)")
    .option('--api-version <version>', "the API's version", '1.0.0')
    .option('--database', "read the models' columns from the database")
    .option('--base-path <path>', 'the prefix that a proxy in front strips')
    .option('--host <name>', 'describe only what this host answers')
    .option('--json', 'accepted, and changes nothing')
    .action(lazily(async () => (await import('./openapi.js')).openapi))
  reporting('generate-types', 'Write waybill.d.ts, which types the handlers')
    .option('--client <file>', 'also write request types and a URL builder for the browser')
    .option('--base-path <path>', "the prefix of the browser's URLs")
    .option('--check', 'write nothing, and exit 1 when a file is stale')
    .action(lazily(async () => (await import('./generate-types.js')).generateTypes))

  /** A command for a server that runs. */
  const onServer = (nameAndArguments: string, description: string): Command =>
    program
      .command(nameAndArguments)
      .description(description)
      .option('--admin-url <url>', "the server's admin port (default: http://127.0.0.1:9090)")
      .option('--admin-token <token>', 'its token')
      .option('--json', 'print JSON')
  const remote = (): Promise<typeof import('./releases.js')> => import('./releases.js')
  onServer('releases', "List a running server's last good releases").action(
    lazily(async () => (await remote()).releases),
  )
  onServer('rollback [hash]', 'Make one of them live, by default the one before').action(
    lazily(async () => (await remote()).rollback),
  )

  program
    .command('new <dir>')
    .description('Create a working app')
    .action(lazily(async () => (await import('./new.js')).createApp))
  const makers = (): Promise<typeof import('./make.js')> => import('./make.js')
  onApp('make:controller <name>', 'Create a module of handlers').action(
    lazily(async () => (await makers()).makeController),
  )
  onApp('make:middleware <name>', 'Create a middleware').action(
    lazily(async () => (await makers()).makeMiddleware),
  )
  onApp('make:migration <name>', 'Create a migration').action(
    lazily(async () => (await makers()).makeMigration),
  )
  onApp('make:auth', 'Create sign-up, login, logout, tokens and a password reset')
    .option('--tables', 'create only the migration for sessions and tokens')
    .action(lazily(async () => (await import('./make-auth.js')).makeAuth))

  const migrations = (): Promise<typeof import('./migrate.js')> => import('./migrate.js')
  reporting('migrate', 'Run the pending migrations').action(lazily(async () => (await migrations()).migrate))
  reporting('migrate:rollback', 'Undo the last batch of migrations').action(
    lazily(async () => (await migrations()).rollback),
  )
  reporting('migrate:status', 'List the migrations, applied and pending').action(
    lazily(async () => (await migrations()).status),
  )
  addHabitHints(program)
  return program
}
