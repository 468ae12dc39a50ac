import { statSync } from 'node:fs'
import { join } from 'node:path'
import { formatDiagnostics } from '../diagnostics/format.js'
import {
  AUTH_HANDLERS,
  AUTH_MAIL,
  AUTH_TESTS,
  authManifest,
  authMigration,
} from '../generate/auth-scaffolds.js'
import type { Layout } from '../manifest/layout.js'
import { StoredInputs } from '../manifest/stored-inputs.js'
import type { Plan } from '../planned.js'
import { diagnosticsOf, Loader } from '../release/loader.js'
import { openApp, readPlan, type AppFlags } from './app.js'
import { createFile, pathOfNewMigration, refuseExisting, refuseRivalOf } from './make.js'

const BUILT_INS_USED = ['auth', 'guest', 'signed', 'throttle', 'headers']
const ONLY_TABLES = 'For the tables alone, run `waybill make:auth --tables`'

export async function makeAuth(dir: string, flags: AppFlags & { tables?: boolean }): Promise<void> {
  const { layout } = openApp(dir, flags)
  const migration = pathOfNewMigration(layout.migrations, 'create_auth_tables')
  const plan = flags.tables ? undefined : await readPlan(layout)
  // An app that says who its users are has its own routes for them.
  if (!plan || plan.auth) {
    createFile(migration, authMigration({ withUsers: false }))
    return console.log('make the tables with:\n  waybill migrate')
  }

  const isUserNew = !plan.models.has('user')
  const folder = manifestFolderOf(layout)
  const manifests = new Map([
    [join(folder, 'auth.yaml'), authManifest({ withModel: isUserNew })],
    [join(folder, 'auth-tests.yaml'), AUTH_TESTS],
  ])
  const files = new Map([
    [migration, authMigration({ withUsers: isUserNew })],
    [join(layout.handlers, '_mail.ts'), AUTH_MAIL],
    [join(layout.handlers, 'auth.ts'), AUTH_HANDLERS],
    ...manifests,
  ])
  refuseRivalOf(join(layout.handlers, 'auth'))
  refuseExisting([...files.keys()])
  await refuseClashes(layout, plan, manifests)

  for (const [path, content] of files) createFile(path, content)
  if (!isUserNew) console.log('the handlers expect the model `user` to have `id`, `email` and `password`')
  console.log(
    'set APP_KEY, which signs the reset links, and go on with:\n  waybill migrate\n  waybill generate-types\n  waybill test',
  )
}

function manifestFolderOf({ dir, manifests = join(dir, 'manifests') }: Layout): string {
  if (statSync(manifests, { throwIfNoEntry: false })?.isDirectory()) return manifests
  throw new Error(
    `this app has one manifest file, and nothing was written: move it into a folder, manifests/. ${ONLY_TABLES}`,
  )
}

/** Plans the app as it would be, so that no route or name is written that it has already. */
async function refuseClashes(layout: Layout, plan: Plan, added: Map<string, string>): Promise<void> {
  const shadowing = BUILT_INS_USED.find(
    (name) => plan.ownMiddleware.has(name) || plan.middlewareGroups.has(name),
  )
  if (shadowing) {
    throw new Error(
      `the app's own \`${shadowing}\` would stand in for the built-in, so nothing was written: rename it. ${ONLY_TABLES}`,
    )
  }
  const loader = new Loader(layout)
  const present = (await loader.readPlan()).inputs.flatMap(({ contents }) => [...contents])
  const written = [...added].map(([path, text]) => [path, Buffer.from(text)] as const)
  const { report, contents } = await loader.readPlan(new StoredInputs(new Map([...present, ...written])))
  if (!report.failed) return
  throw new Error(
    `nothing was written, since it would clash with the app:\n${formatDiagnostics(diagnosticsOf({ report, contents }))}`,
  )
}
