import type { Session } from '../http/account-types.js'
import type { Context } from '../http/context.js'
import { parseJson, stringify } from '../json.js'
import { secretsOfCookies } from './credentials.js'
import { applied, readEntries, writeEntries, type Changes, type Entries } from './session-data.js'
import type { Store } from './store.js'
import { columnsOf, idOf, newSecret, ownerIn, SESSIONS, type Login, type Owner } from './tables.js'

/** The most that browsers allow. The server decides when a session ends, so no response need renew the cookie. */
const COOKIE_MS = 400 * 86_400_000
const LONGEST_SLACK_MS = 60_000

export interface SessionSettings {
  store: Store
  cookie: string
  path: string
  domain: string | undefined
  lifetimeMs: number
}

/** A session's row, as far as this request knows it. */
interface Stored {
  id: string
  version: number
  entries: Entries
}

/** The session of one request. Only `save` writes, and it never brings back a row that is gone. */
export class OpenSession {
  owner: Owner | undefined
  /** Its id follows the session's. */
  readonly login: Login = { table: SESSIONS, id: '' }
  #stored: Stored | undefined
  /** What the request found, and reads beneath its own changes. */
  #seen: Entries = new Map()
  #changes: Changes = new Map()
  /** The ids of the rows that are to go. */
  #ended: string[] = []
  /** Of further live cookies of the same name. One of them would take over when this session ends. */
  #spareIds: string[] = []
  #wantsNewId = false
  #saving = Promise.resolve()

  private constructor(
    private readonly ctx: Context,
    private readonly settings: SessionSettings,
  ) {}

  /** A cookie that names no row is ignored, so no client can choose its session's id. */
  static async of(ctx: Context, settings: SessionSettings): Promise<OpenSession> {
    const session = new OpenSession(ctx, settings)
    const { store, cookie, lifetimeMs } = settings
    const ids = secretsOfCookies(ctx.get('Cookie'), cookie).map(idOf)
    const rows = await Promise.all(ids.map((id) => store.find(id)))
    const row = rows.find(Boolean)
    const [id, ...spareIds] = ids.filter((_, at) => rows[at])
    if (!row || !id) return session
    session.#spareIds = spareIds
    session.login.id = id
    session.owner = ownerIn(row)
    session.#seen = readEntries(String(row.data))
    session.#stored = { id, version: Number(row.version), entries: session.#seen }
    // A write for each request would be too many, so a session may end a little early.
    const expiry = Date.now() + lifetimeMs
    if (Math.abs(expiry - Number(row.expires_at)) > Math.min(lifetimeMs / 20, LONGEST_SLACK_MS)) {
      await store.update({ id }, { expires_at: expiry })
    }
    return session
  }

  /** What app code gets. Its members can be taken out of it, and printing it shows no id. */
  readonly forCode: Session = {
    get: <Value>(key: string, fallback?: Value) => {
      const entry = this.#changes.has(key) ? this.#changes.get(key) : this.#seen.get(key)
      return entry ? (parseJson(entry.json) as Value) : fallback
    },
    has: (key) => (this.forCode.get(key) ?? null) !== null,
    put: (key, value) => this.#put(key, value, false),
    flash: (key, value) => this.#put(key, value, true),
    forget: (key) => this.#put(key, undefined, false),
    regenerate: () => {
      this.#wantsNewId = true
    },
    destroy: () => {
      this.#endRow()
      this.owner = undefined
      this.#seen = new Map()
      this.#changes = new Map()
    },
  }

  /** Gives the session to a user, under a new id. Its values stay, unless they were another user's. `isProven` says that the request gave a password. */
  async logIn(owner: Owner, { isProven }: { isProven: boolean }): Promise<void> {
    await this.#saving
    const isOthers = this.owner && (this.owner.table !== owner.table || this.owner.key !== owner.key)
    if (isOthers) this.forCode.destroy()
    if (this.owner && !isProven) {
      // Without a password, a logout that came meanwhile must hold. So the row is renamed, and none is inserted.
      this.forCode.regenerate()
      return this.save()
    }
    this.#endRow()
    this.owner = owner
    await this.save()
  }

  save(): Promise<void> {
    const saving = this.#saving.then(() => this.#write())
    this.#saving = saving.catch(() => {})
    return saving
  }

  #endRow(): void {
    if (this.#stored) this.#ended.push(this.#stored.id, ...this.#spareIds.splice(0))
    this.#stored = undefined
  }

  #put(key: string, value: unknown, isFlash: boolean): void {
    if (typeof key !== 'string') throw new TypeError('The key of a value in a session must be text')
    this.#changes.set(key, value === undefined ? undefined : { json: stringify(value), isFlash })
  }

  async #write(): Promise<void> {
    if (this.#ended.length > 0) {
      for (const id of this.#ended) await this.settings.store.remove(id)
      this.#ended = []
      this.#setCookie(null)
    }
    await (this.#stored ? this.#update(this.#stored) : this.#insert())
  }

  async #insert(): Promise<void> {
    const { store, lifetimeMs } = this.settings
    const entries = applied(this.#changes, this.#seen, this.#seen)
    if (entries.size === 0 && !this.owner) return
    const secret = newSecret()
    const [id, data] = [idOf(secret), writeEntries(entries)]
    await store.insert({
      id,
      ...columnsOf(this.owner),
      data,
      version: 0,
      expires_at: Date.now() + lifetimeMs,
    })
    this.#stored = { id, version: 0, entries }
    this.#wantsNewId = false
    this.#setCookie(secret)
  }

  /** Two requests of one browser may change different keys at once, so the later applies its changes anew. */
  async #update({ id, version, entries: current }: Stored): Promise<void> {
    const { store } = this.settings
    const hasFlash = [...this.#seen.values()].some(({ isFlash }) => isFlash)
    if (this.#changes.size === 0 && !hasFlash && !this.#wantsNewId) return
    const secret = this.#wantsNewId ? newSecret() : undefined
    // A try fails only because another request saved first, so the loop ends.
    for (;;) {
      const entries = applied(this.#changes, current, this.#seen)
      const data = writeEntries(entries)
      if (!secret && data === writeEntries(current)) return
      const next = { id: secret ? idOf(secret) : id, version: version + 1 }
      const values = { ...(secret && { id: next.id }), version: next.version, data }
      if (await store.update({ id, version }, values)) {
        this.#stored = { ...next, entries }
        this.#wantsNewId = false
        if (secret) this.#setCookie(secret)
        return
      }
      const row = await store.find(id)
      if (!row) return
      if (Number(row.version) === version) throw new Error('The database did not save the session')
      version = Number(row.version)
      current = readEntries(String(row.data))
    }
  }

  #setCookie(secret: string | null): void {
    const { ctx, settings } = this
    if (secret) this.login.id = idOf(secret)
    const options = {
      path: settings.path,
      domain: settings.domain,
      httpOnly: true,
      sameSite: 'lax',
      secure: ctx.secure,
      signed: false,
      overwrite: true,
    } as const
    if (!ctx.res.headersSent) {
      ctx.cookies.set(settings.cookie, secret, secret ? { ...options, maxAge: COOKIE_MS } : options)
    }
  }
}
