import type { Database } from '../database/database.js'
import { batchesOf, MOST_VALUES } from '../database/sql.js'
import type { Context } from '../http/context.js'
import { exchangeOf, type Exchange } from '../http/exchange.js'
import { SESSIONS, TOKENS, type AccountTable, type Login } from './tables.js'

/** With the time that a check takes, a stream ends within five seconds of its login. */
const CHECK_MS = 1500
/** One lost connection to the database is no reason to end every stream. */
const MOST_FAILED_CHECKS = 2

interface WatchedStream {
  login: Login
  /** False for a response that has not begun, or that will end by itself. */
  isOpen(): boolean
  end(): void
}

/** Has a response watched until it closes, and lets a socket that takes its place be watched too. */
export function watchResponse(ctx: Context, login: Login, watch: LoginWatch): void {
  const { res } = ctx
  const exchange = exchangeOf(ctx)
  exchange.watchLogin = socketWatcher(login, watch)
  if (res.closed) return
  const isOpen = (): boolean => {
    // Node does not show the type of a response that a handler began with `writeHead`.
    const type = String(res.getHeader('content-type') ?? 'text/event-stream')
    return res.headersSent && !res.writableEnded && /^text\/event-stream/i.test(type)
  }
  const end = (): void => {
    if (exchange.endStream) exchange.endStream()
    else res.destroy()
  }
  res.once('close', watch.add({ login, isOpen, end }))
}

/** A function of its own, so that a socket keeps no release alive. */
function socketWatcher(login: Login, watch: LoginWatch): Exchange['watchLogin'] {
  return (end) => watch.add({ login, isOpen: () => true, end })
}

/** Ends the streams and sockets whose session or token has ended. It asks the database, which every worker and replica shares. */
export class LoginWatch {
  readonly #streams = new Set<WatchedStream>()
  #timer: NodeJS.Timeout | undefined
  #failedChecks = 0

  constructor(private readonly database: Database) {}

  /** Gives a function to call once it has ended. */
  add(stream: WatchedStream): () => void {
    this.#streams.add(stream)
    this.#timer ??= this.#checkSoon()
    return () => this.#streams.delete(stream)
  }

  close(): void {
    this.#streams.clear()
    clearTimeout(this.#timer)
  }

  #checkSoon(): NodeJS.Timeout {
    return setTimeout(async () => {
      await this.#check()
      this.#timer = this.#streams.size > 0 ? this.#checkSoon() : undefined
    }, CHECK_MS).unref()
  }

  async #check(): Promise<void> {
    const open = [...this.#streams].filter((stream) => stream.isOpen())
    const logins = open.map(({ login }) => ({ ...login }))
    let live: string[] = []
    try {
      live = [...(await this.#liveAmong(logins, SESSIONS)), ...(await this.#liveAmong(logins, TOKENS))]
      this.#failedChecks = 0
    } catch {
      // Who cannot be shown to be logged in is not.
      if (++this.#failedChecks < MOST_FAILED_CHECKS) return
    }
    const liveIds = new Set(live)
    open.forEach((stream, at) => {
      if (!liveIds.has(logins[at]!.id) && this.#streams.delete(stream)) stream.end()
    })
  }

  async #liveAmong(logins: Login[], table: AccountTable): Promise<string[]> {
    const ids = new Set(logins.filter((login) => login.table === table).map(({ id }) => id))
    const live: string[] = []
    for (const some of batchesOf([...ids], MOST_VALUES)) {
      const sql = `select id from ?? where id in (${some.map(() => '?').join(', ')}) and (expires_at is null or expires_at > ?)`
      const rows = await this.database.select(sql, [table], [...some, Date.now()])
      for (const { id } of rows ?? []) live.push(String(id))
    }
    return live
  }
}
