// Accounts: who makes a request, known by a session, a token or a JWT, and how users log in and out.

import type { Row } from '../database/dialect.js'
import type { Auth } from '../http/account-types.js'
import type { Context } from '../http/context.js'
import { credentialsIn } from '../http/credentials.js'
import { exchangeOf } from '../http/exchange.js'
import { forgery, isForged } from '../http/origins.js'
import { secretOfToken, TOKEN_PREFIX, type OwnCredentials } from './credentials.js'
import { expiryAfter } from './durations.js'
import { watchResponse, type LoginWatch } from './login-watch.js'
import { OpenSession, type SessionSettings } from './session.js'
import type { Store } from './store.js'
import { columnsOf, idOf, newSecret, ownerIn, TOKENS, type Login, type Owner } from './tables.js'
import type { Users } from './users.js'

const LONGEST_TOKEN_NAME = 255

export type Way = 'session' | 'token' | 'jwt'

/** What one release knows of accounts. Middleware outlives releases, and so asks the request for it. */
export class Accounts {
  readonly sessions: SessionSettings
  readonly tokens: Store
  /** Absent without `auth` in the manifests. */
  readonly users: Users | undefined
  readonly credentials: OwnCredentials
  readonly watch: LoginWatch

  constructor(parts: Omit<Accounts, 'authFor'>) {
    this.sessions = parts.sessions
    this.tokens = parts.tokens
    this.users = parts.users
    this.credentials = parts.credentials
    this.watch = parts.watch
  }

  authFor(ctx: Context): Auth<Row> | undefined {
    return this.users && visitorOf(ctx).auth
  }
}

/** Made when first asked for, so that a route without accounts pays nothing. */
const visitors = new WeakMap<object, Visitor>()

export function visitorOf(ctx: Context): Visitor {
  const exchange = exchangeOf(ctx)
  if (!visitors.has(exchange)) visitors.set(exchange, new Visitor(ctx, exchange.view.accounts as Accounts))
  return visitors.get(exchange)!
}

/** Whoever makes one request. */
export class Visitor {
  /** By this very request, and not by a cookie that it brought. */
  hasLoggedIn = false
  /** Some middleware will save the session on the way out. */
  #isInSession = false
  #session: Promise<OpenSession> | undefined
  /** The session or the token by which `auth` knows the user. */
  #login: Login | undefined
  /** Several `auth` in one chain ask the database once. */
  readonly #found = new Map<Way, Promise<Row | undefined>>()

  constructor(
    private readonly ctx: Context,
    private readonly accounts: Accounts,
  ) {}

  /** Runs the rest of a chain with the session, and saves that afterwards, also when the rest fails. */
  async inSession(rest: () => Promise<unknown>): Promise<unknown> {
    if (this.#isInSession) return rest()
    this.#isInSession = true
    const session = await this.#open()
    // Middleware from npm may have given the context a session of its own.
    if (!('session' in (this.ctx as object))) this.ctx.session = session.forCode
    try {
      return await rest()
    } finally {
      await session.save()
    }
  }

  /** The first user that one of the ways gives. A request that only a session would authenticate must not be forged. */
  async identify(ways: Way[]): Promise<Row | undefined> {
    const isSuspect = ways.includes('session') && isForged(this.ctx)
    for (const way of ways) {
      if (isSuspect && way === 'session') continue
      const user = await this.userBy(way)
      if (!user) continue
      if (way !== 'jwt') await this.#follow(way)
      return user
    }
    if (isSuspect && (await this.userBy('session'))) throw forgery()
    return undefined
  }

  userBy(way: Way): Promise<Row | undefined> {
    if (way === 'jwt') return this.#users.find(this.ctx.state.auth?.sub)
    if (!this.#found.has(way)) this.#found.set(way, way === 'token' ? this.#byToken() : this.#bySession())
    return this.#found.get(way)!
  }

  /** Whether the request has a token of one of these ways, good or not. A stale cookie is no such thing. */
  showsToken(ways: Way[]): boolean {
    const hasBearer = credentialsIn(this.ctx.get('Authorization'), 'Bearer') !== undefined
    return (
      (ways.includes('token') && hasBearer) || (ways.includes('jwt') && this.ctx.state.auth !== undefined)
    )
  }

  /** The key of `ctx.user`, which the app's own middleware may have set too. */
  get userKey(): string | undefined {
    const { user } = this.ctx
    const key = this.accounts.users?.keyOf(user) ?? (typeof user === 'object' ? user?.id : user)
    return ['string', 'number', 'bigint'].includes(typeof key) ? String(key) : undefined
  }

  /** Ends the sessions and tokens of a user, apart from the one that makes this request. */
  logoutElsewhere(user: Row): Promise<void> {
    return this.#endLoginsOf(this.#users.ownerOf(user), this.#login)
  }

  readonly auth: Auth<Row> = {
    verify: (username, password) => this.#users.verify(username, password),

    attempt: async (username, password) => {
      // Another site could log its visitors in to an account of its own, and read what they then enter.
      if (isForged(this.ctx)) throw forgery()
      const user = await this.auth.verify(username, password)
      if (!user) return undefined
      const session = await this.#open()
      await session.logIn(this.#users.ownerOf(user), { isProven: true })
      // A password reset ends the user's sessions, but would miss this one if it came just before it was written.
      const confirmed = await this.#users.confirm(user, password)
      if (!confirmed) {
        session.forCode.destroy()
        await session.save()
      }
      this.#become(confirmed)
      return confirmed
    },

    login: async (given) => {
      const owner = this.#users.ownerOf(given)
      const user = typeof given === 'object' ? given : await this.#users.find(owner.key)
      if (!user) throw new Error('No user has the key that is to be logged in')
      await (await this.#open()).logIn(owner, { isProven: false })
      this.#become(user)
    },

    logout: async () => {
      const session = await this.#open()
      const hadToken = await this.auth.revokeToken()
      if (!hadToken && session.owner && isForged(this.ctx)) throw forgery()
      session.forCode.destroy()
      await session.save()
      this.#become(undefined)
    },

    logoutEverywhere: async (user = this.ctx.user!) => {
      const owner = this.#users.ownerOf(user)
      await this.#endLoginsOf(owner)
      const session = await this.#session
      if (session?.owner?.key === owner.key) session.forCode.destroy()
      if (this.userKey === owner.key) this.#become(undefined)
    },

    createToken: async (user, { name, expiresIn } = {}) => {
      if (name !== undefined && (String(name).length > LONGEST_TOKEN_NAME || String(name).includes('\0'))) {
        throw new RangeError(`A token's name has at most ${LONGEST_TOKEN_NAME} characters, and no NUL`)
      }
      const secret = newSecret()
      await this.accounts.tokens.insert({
        id: idOf(secret),
        ...columnsOf(this.#users.ownerOf(user)),
        name: name ?? null,
        created_at: Date.now(),
        expires_at: expiryAfter(expiresIn) ?? null,
      })
      return TOKEN_PREFIX + secret
    },

    revokeToken: async () => {
      const secret = this.#secretOfToken()
      return secret !== undefined && this.accounts.tokens.remove(idOf(secret))
    },
  }

  get #users(): Users {
    return this.accounts.users!
  }

  #open(): Promise<OpenSession> {
    return (this.#session ??= OpenSession.of(this.ctx, this.accounts.sessions).then((session) => {
      exchangeOf(this.ctx).session = session.forCode
      return session
    }))
  }

  async #endLoginsOf(owner: Owner, spared?: Login): Promise<void> {
    await this.accounts.sessions.store.removeAllOf([owner], spared)
    await this.accounts.tokens.removeAllOf([owner], spared)
  }

  /** Should the response turn out to be a stream or a socket, it ends when the login does. */
  async #follow(way: 'session' | 'token'): Promise<void> {
    const login: Login =
      way === 'token' ? { table: TOKENS, id: idOf(this.#secretOfToken()!) } : (await this.#open()).login
    if (this.#login?.id === login.id) return
    this.#login = login
    watchResponse(this.ctx, login, this.accounts.watch)
  }

  #become(user: Row | undefined): void {
    this.ctx.user = user
    this.hasLoggedIn = user !== undefined
    this.#found.clear()
  }

  async #bySession(): Promise<Row | undefined> {
    return this.#users.findOwner((await this.#open()).owner)
  }

  async #byToken(): Promise<Row | undefined> {
    const secret = this.#secretOfToken()
    const row = secret === undefined ? undefined : await this.accounts.tokens.find(idOf(secret))
    return row && this.#users.findOwner(ownerIn(row))
  }

  #secretOfToken(): string | undefined {
    return secretOfToken(this.ctx.get('Authorization'))
  }
}
