import type { Row, RowQuery } from '../database/dialect.js'
import { createModel, type Model } from '../database/model.js'
import { Selection } from '../database/selection.js'
import type { Table } from '../database/table.js'
import { Refusal } from '../errors.js'
import type { Logger } from '../log/logger.js'
import { costOf, hashPassword, isOutdated, verifyAmong } from './passwords.js'
import { WRITE_LIMIT_MS, type Owner } from './tables.js'

/** Patterns for `like` that find the bcrypt, scrypt and argon2i hashes of other frameworks. */
const OLDER_HASHES = ['$2%', '%:%', '$argon2i$%']
const DECOYS_FRESH_MS = 600_000

/** The rows of the model that `auth` names. */
export class Users {
  readonly #model: Model
  readonly #byUsername: RowQuery | undefined
  #decoys: { hashes: Promise<string[]>; at: number } | undefined

  constructor(
    readonly table: Table,
    /** Absent for users without passwords. */
    private readonly columns: { username: string; password: string } | undefined,
    private readonly logger: Logger,
  ) {
    const selection = new Selection(table)
    this.#model = createModel(selection)
    this.#byUsername = columns && selection.finder([columns.username])
  }

  /** For a row or a key. Nothing for what is neither. */
  keyOf(user: unknown): string | undefined {
    const { table } = this
    const key = table.keyOf(table.key)(typeof user === 'object' ? (user as Row | null)?.[table.key] : user)
    return key === undefined || key === '' ? undefined : String(key)
  }

  ownerOf(user: unknown): Owner {
    const key = this.keyOf(user)
    if (key === undefined) throw new TypeError(`A user must be a row of \`${this.table.name}\`, or its key`)
    return { table: this.table.name, key }
  }

  /** MySQL would also find a key that differs in letter case, which is somebody else's. */
  async find(key: unknown): Promise<Row | undefined> {
    const wanted = typeof key === 'object' ? undefined : this.keyOf(key)
    const row = wanted === undefined ? undefined : await this.#model.find(wanted)
    return row && this.keyOf(row) === wanted ? row : undefined
  }

  /** A session or token from a time when another table held the users belongs to nobody. */
  async findOwner(owner: Owner | undefined): Promise<Row | undefined> {
    return owner?.table === this.table.name ? this.find(owner.key) : undefined
  }

  async verify(username: unknown, password: unknown): Promise<Row | undefined> {
    if (!this.columns) throw new Error('The users have no passwords: `auth` names no columns for a login')
    const column = this.columns.password
    const decoys = await this.#olderHashes(column)
    const found = await this.#named(username, this.columns.username)
    if (!(await verifyAmong(password, found?.[column], decoys))) return undefined
    const isOld = isOutdated(String(found![column]).trim(), password as string)
    if (isOld) await this.#rehash(found!, column, password as string)
    return this.confirm(found!, password)
  }

  /** The row as it is now, unless a reset has overtaken the check of this password. */
  async confirm(checked: Row, password: unknown): Promise<Row | undefined> {
    const column = this.columns!.password
    const user = await this.find(checked[this.table.key])
    const isSameHash = String(user?.[column]).trim() === String(checked[column]).trim()
    // A hash also changes when another login upgrades it, and then the password still fits.
    return isSameHash || (await verifyAmong(password, user?.[column], [])) ? user : undefined
  }

  /** As typed, or else in lower case: a phone starts an address with a capital. */
  async #named(username: unknown, column: string): Promise<Row | undefined> {
    const spellings = new Set([username, typeof username === 'string' ? username.toLowerCase() : username])
    const values = [...spellings]
      .map(this.table.keyOf(column))
      .filter((value) => value !== undefined && value !== '')
    const rows = await Promise.all(values.map((value) => this.#byUsername!([value])))
    return rows.find((row) => row !== undefined)
  }

  async #rehash(user: Row, column: string, password: string): Promise<void> {
    const { key } = this.table
    try {
      const hash = await hashPassword(password)
      const unchanged = this.#model.query().where({ [key]: user[key], [column]: user[column] })
      if (await unchanged.update({ [column]: hash }).timeout(WRITE_LIMIT_MS)) user[column] = hash
    } catch (err) {
      // The old hash stays good, and the next login tries again.
      if (!(err instanceof Refusal)) {
        this.logger.warn({ event: 'rehash-failed', err }, 'an older password hash could not be replaced')
      }
    }
  }

  /** A hash of each older kind that users still have. Every failed login checks them all, so its time does not tell who exists. */
  #olderHashes(column: string): Promise<string[]> {
    if (this.#decoys && performance.now() - this.#decoys.at < DECOYS_FRESH_MS) return this.#decoys.hashes
    const { database, name } = this.table
    const firstLike = async (pattern: string): Promise<string> => {
      const rows = await database.select(
        'select ?? from ?? where ?? like ? limit 1',
        [column, name, column],
        [pattern],
      )
      return String(Object.values(rows?.[0] ?? {})[0]).trim()
    }
    const hashes = Promise.all(OLDER_HASHES.map(firstLike)).then((found) => found.filter(costOf))
    this.#decoys = { hashes, at: performance.now() }
    hashes.catch(() => (this.#decoys = undefined))
    return hashes
  }
}
