import { waitAtMost } from '../deadline.js'
import type { Sources } from '../release/loader.js'
import type { GoodRelease, Rollback, State, StateFolder } from './state-folder.js'

const RELEASES_KEPT = 10
const SHORTEST_PREFIX = 4
/** A slow disk must not hold up an edit. The writing then goes on beside it. */
const WRITE_PATIENCE_MS = 1000

export interface ListedRelease {
  hash: string
  loadedAt: string
  live: boolean
}

/** The last good releases, in memory and, if there is one, in the state folder. */
export class History {
  #state: State = { releases: [] }
  #writing = Promise.resolve()

  constructor(private readonly folder?: StateFolder) {}

  async open(): Promise<void> {
    this.#state = (await this.folder?.read()) ?? this.#state
  }

  /** Newest first. */
  get list(): ListedRelease[] {
    const { releases, live } = this.#state
    return releases.map(({ sources: { hash }, loadedAt }) => ({ hash, loadedAt, live: hash === live }))
  }

  get live(): Sources | undefined {
    return this.#state.releases[this.#liveAt]?.sources
  }

  get beforeLive(): Sources | undefined {
    return this.#state.releases[this.#liveAt + 1]?.sources
  }

  get rollback(): Rollback | undefined {
    return this.#state.rollback
  }

  /** By its hash, or by a start of it that no other has. */
  find(hash: string): Sources | undefined {
    const found = this.#state.releases.filter(({ sources }) => sources.hash.startsWith(hash.toLowerCase()))
    return found.length === 1 && hash.length >= SHORTEST_PREFIX ? found[0]!.sources : undefined
  }

  /** The files are live. The release that they replace comes next, even if it was one that was rolled back to. */
  async add(sources: Sources): Promise<void> {
    const { releases } = this.#state
    const earlier = new Set<GoodRelease>([releases[this.#liveAt] ?? [], releases].flat())
    const others = [...earlier].filter((it) => it.sources.hash !== sources.hash)
    const added = { sources, loadedAt: new Date().toISOString() }
    await this.#set({ releases: [added, ...others].slice(0, RELEASES_KEPT), live: sources.hash })
  }

  /** Another of the releases is live, in spite of the files if there is a rollback. */
  async choose(hash: string, rollback: Rollback | undefined): Promise<void> {
    await this.#set({ ...this.#state, live: hash, rollback })
  }

  async flush(): Promise<void> {
    await waitAtMost(WRITE_PATIENCE_MS, this.#writing)
  }

  get #liveAt(): number {
    return this.#state.releases.findIndex(({ sources }) => sources.hash === this.#state.live)
  }

  async #set(state: State): Promise<void> {
    this.#state = state
    const { folder } = this
    if (!folder) return
    this.#writing = this.#writing.then(() => (state === this.#state ? folder.write(state) : undefined))
    await this.flush()
  }
}
