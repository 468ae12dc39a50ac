// The files of `--state-dir`: one for each release, and an index that is written last.

import { randomUUID } from 'node:crypto'
import { mkdir, open, readdir, readFile, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { messageOf } from '../diagnostics/report.js'
import { hashOf } from '../manifest/inputs.js'
import type { Sources } from '../release/loader.js'

const FORMAT = 1
const INDEX = 'releases.json'
const HASH = /^[\da-f]{16}$/
/** Nothing else in the folder is ever removed. */
const OWN_FILE = /^(release-[\da-f]{16}\.json|\.writing-[\da-f-]{36})$/

export interface GoodRelease {
  sources: Sources
  loadedAt: string
}

export interface Rollback {
  at: string
  /** The release that was live before. */
  from: string
  /** The hash of the files at that time. It stands for as long as they have it. */
  files: string
}

export interface State {
  /** Newest first. */
  releases: GoodRelease[]
  live?: string
  rollback?: Rollback
}

type Index = Omit<State, 'releases'> & { releases: { hash: string; loadedAt: string }[] }
type ReleaseFile = Omit<Sources, 'contents'> & { contents: [label: string, base64: string][] }

class NewerFormat extends Error {}

export class StateFolder {
  readonly #written = new WeakSet<Sources>()
  #isNewer = false

  constructor(
    private readonly dir: string,
    /** Is told what could not be read or written. Neither stops the server. */
    private readonly warn: (message: string) => void,
  ) {}

  /** As much as can be read. */
  async read(): Promise<State> {
    try {
      const { releases: listed, live, rollback } = await this.#read<Index>(INDEX)
      const releases: GoodRelease[] = []
      for (const { hash, loadedAt } of listed) {
        const sources = await this.#readRelease(hash)
        if (sources) releases.push({ sources, loadedAt })
      }
      return { releases, live, rollback }
    } catch (error) {
      this.#isNewer = error instanceof NewerFormat
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') {
        this.warn(
          `the state in ${this.dir} cannot be read, so no earlier release can stand in: ${messageOf(error)}`,
        )
      }
      return { releases: [] }
    }
  }

  /** A process that is killed at any point leaves the old state or the new one. */
  async write({ releases, live, rollback }: State): Promise<void> {
    if (this.#isNewer) return
    try {
      await mkdir(this.dir, { recursive: true, mode: 0o700 })
      const present = await readdir(this.dir)
      for (const { sources } of releases) {
        if (!this.#written.has(sources) || !present.includes(nameOf(sources.hash))) {
          await this.#writeRelease(sources)
        }
      }
      const listed = releases.map(({ sources: { hash }, loadedAt }) => ({ hash, loadedAt }))
      await this.#write<Index>(INDEX, { releases: listed, live, rollback })
      const wanted = listed.map(({ hash }) => nameOf(hash))
      const outdated = present.filter((name) => OWN_FILE.test(name) && !wanted.includes(name))
      for (const name of outdated) await rm(join(this.dir, name), { force: true })
    } catch (error) {
      const consequence = 'so a restart may fall back on an older release, or on none'
      this.warn(`the state cannot be written to ${this.dir}, ${consequence}: ${messageOf(error)}`)
    }
  }

  async #readRelease(hash: string): Promise<Sources | undefined> {
    try {
      if (!HASH.test(hash)) throw new Error('that is no hash')
      const stored = await this.#read<ReleaseFile>(nameOf(hash))
      if (stored.hash !== hash) throw new Error('its file holds another')
      const contents = stored.contents.map(([label, text]) => [label, Buffer.from(text, 'base64')] as const)
      const sources = { ...stored, contents: new Map(contents) }
      this.#written.add(sources)
      return sources
    } catch (error) {
      this.warn(`the release ${hash} in ${this.dir} cannot be read: ${messageOf(error)}`)
      return undefined
    }
  }

  async #writeRelease(sources: Sources): Promise<void> {
    const contents = [...sources.contents].map(([label, bytes]): [string, string] => [
      label,
      bytes.toString('base64'),
    ])
    await this.#write<ReleaseFile>(nameOf(sources.hash), { ...sources, contents })
    this.#written.add(sources)
  }

  async #read<Data>(name: string): Promise<Data> {
    const text = await readFile(join(this.dir, name), 'utf8')
    const { format, checksum, data } = parsed(text)
    if (Number(format) > FORMAT) {
      throw new NewerFormat(`it has format ${Number(format)}, of a newer Waybill, and is left as it is`)
    }
    if (data === undefined || checksum !== hashOf(JSON.stringify(data))) throw new Error(`${name} is damaged`)
    return data as Data
  }

  async #write<Data>(name: string, data: Data): Promise<void> {
    const text = JSON.stringify(data)
    const temporary = join(this.dir, `.writing-${randomUUID()}`)
    try {
      // A manifest may have a secret written out in it.
      const file = await open(temporary, 'wx', 0o600)
      await file
        .writeFile(`{"format":${FORMAT},"checksum":"${hashOf(text)}","data":${text}}\n`)
        .then(() => file.sync())
        .finally(() => file.close())
      await rename(temporary, join(this.dir, name))
    } finally {
      await rm(temporary, { force: true })
    }
  }
}

function nameOf(hash: string): string {
  return `release-${hash}.json`
}

/** The parser's own message would quote the file. */
function parsed(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text)) as Record<string, unknown>
  } catch {
    return {}
  }
}
