import { OwnCredentials } from '../accounts/credentials.js'
import { endLoginsWithTheirUser } from '../accounts/deleted-users.js'
import type { SessionSettings } from '../accounts/session.js'
import { signUrl } from '../accounts/signed-urls.js'
import { Store } from '../accounts/store.js'
import { COLUMNS, SESSIONS, TOKENS } from '../accounts/tables.js'
import { Users } from '../accounts/users.js'
import { Accounts } from '../accounts/visitor.js'
import type { ReleaseView } from '../http/exchange.js'
import { parseDuration } from '../manifest/units.js'
import { expandOptions } from '../middleware/create.js'
import { builtInOf, writtenOptionsOf } from '../middleware/index.js'
import { tablesInUse } from '../plan/chains.js'
import type { MiddlewareUse, Plan, Reference } from '../planned.js'
import { pathTo, routesByName, type UrlBuilder } from '../routing/url.js'
import type { BuildTools, Resources } from './resources.js'

const LONGEST_LIFETIME_MS = 400 * 86_400_000
/** As the cookie's library takes it. */
const DOMAIN = /^\.?([a-z\d]([a-z\d-]{0,61}[a-z\d])?)(\.[a-z\d]([a-z\d-]{0,61}[a-z\d])?)*$/i
const MAKE_TABLES = 'run `waybill make:auth --tables` unless a migration makes it, and then `waybill migrate`'

/** Checks the plan's accounts against the database. With errors in the report, the result is of no use. */
export async function buildAccounts(plan: Plan, tools: BuildTools): Promise<Accounts> {
  const { database, sweeper } = tools
  const tables = tablesInUse(plan, tools.environment)
  for (const [name, source] of tables) {
    const table = await tools.catalog?.table({ name, source }, MAKE_TABLES)
    if (!table) continue
    for (const column of COLUMNS[name]) tools.catalog!.column(table, { name: column, source })
  }
  const settings = sessionSettingsOf(plan, tools)
  const sessions = { ...settings, store: new Store(SESSIONS, database, sweeper, settings.lifetimeMs) }
  const tokens = new Store(TOKENS, database, sweeper, Infinity)
  const users = usersOf(plan, tools)
  if (users) {
    const stores = [sessions.store, tokens]
    const inUse = stores.filter(({ table }) => tables.has(table))
    endLoginsWithTheirUser(users, tools.catalog!.models.values(), { stores, inUse })
  }
  const hasCookie = plan.auth !== undefined || plan.session.isDeclared || tables.has(SESSIONS)
  const credentials = new OwnCredentials(hasCookie ? settings.cookie : undefined, plan.auth !== undefined)
  return new Accounts({ sessions, tokens, users, credentials, watch: tools.loginWatch })
}

function sessionSettingsOf(
  { session }: Plan,
  { environment, report, basePath }: BuildTools,
): Omit<SessionSettings, 'store'> {
  const lifetimeMs = parseDuration(environment.expand(session.lifetime.name)) ?? 0
  const cookie = environment.expand(session.cookie.name)
  const refuse = ({ name, source }: Reference, wanted: string): void => {
    // A variable that is not set is reported by its name.
    if (environment.isComplete(name)) report.error('BAD_VALUE', source, `\`${name}\` must give ${wanted}`)
  }
  if (lifetimeMs <= 0 || lifetimeMs > LONGEST_LIFETIME_MS) {
    refuse(session.lifetime, 'a duration from 1ms to 400d')
  }
  if (!/^[\w.-]+$/.test(cookie)) refuse(session.cookie, 'the name of a cookie')
  // A variable that is empty stands for no domain.
  const domain = environment.expand(session.domain?.name ?? '').trim() || undefined
  if (domain && !DOMAIN.test(domain)) refuse(session.domain!, 'a domain such as `example.com`')
  // A browser takes a cookie of such a name only for one whole host.
  const isOfHost = /^__Host-/i.test(cookie)
  if (domain && isOfHost) refuse(session.cookie, 'the name of a cookie that may have a domain')
  return { cookie, lifetimeMs, domain, path: (!isOfHost && basePath) || '/' }
}

function usersOf({ auth }: Plan, { catalog, logger }: BuildTools): Users | undefined {
  const table = auth && catalog?.models.get(auth.model.name)
  if (!table) return undefined
  const [username, password] = auth.password
    ? [auth.username, auth.password].map((it) => catalog!.column(table, it))
    : []
  return new Users(table, username && password ? { username, password } : undefined, logger)
}

/** For a plan whose middleware has been made without an error. */
export function linksAndOrigins(
  plan: Plan,
  route: UrlBuilder,
  { environment, appKey }: Resources,
): Pick<ReleaseView, 'signedRoute' | 'trustsOrigin'> {
  const byName = routesByName(plan.routes)
  const ofMisses = plan.fallback?.middleware ?? plan.globalMiddleware
  const ignoredBy = (use: MiddlewareUse): string[] =>
    use.name === 'signed' && !use.isOwn
      ? ([environment.expand(writtenOptionsOf(use).ignore ?? [])].flat() as string[])
      : []
  const trustedBy = (use: MiddlewareUse): string[] =>
    builtInOf(use)?.trustedOrigins?.(expandOptions(use, environment)) ?? []
  return {
    signedRoute(name, params = {}, options = {}, here) {
      const address = route(name, params, {}, here)
      const signed = byName.get(name)!
      return signUrl(
        { address, path: pathTo(signed, params) },
        options,
        appKey(),
        signed.middleware.flatMap(ignoredBy),
      )
    },
    trustsOrigin: (asked, origin) => (asked?.middleware ?? ofMisses).flatMap(trustedBy).includes(origin),
  }
}
