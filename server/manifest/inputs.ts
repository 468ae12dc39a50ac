import { createHash } from 'node:crypto'
import type { Stats } from 'node:fs'
import { readdir, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'

/** Some file systems keep times this coarsely, so a newer stamp does not prove equal content. */
const COARSE_CLOCK_MS = 2000

export class FileTooLarge extends Error {}

export interface FolderEntry {
  name: string
  isFolder: boolean
}

export type EntryFilter = (entry: FolderEntry) => boolean

interface FileState {
  stamp: string
  bytes?: Buffer
  /** The file was read so soon after a write that another could hide behind the same stamp. */
  fresh: boolean
}

export function hashOf(...parts: (string | Uint8Array)[]): string {
  const hash = createHash('sha256')
  for (const part of parts) hash.update(`${part.length}:`).update(part)
  return hash.digest('hex').slice(0, 16)
}

/** Reads files and folders, and remembers what it saw so that it can tell when that is outdated. */
export class Inputs {
  /** When it last learnt something new of the disk, by `performance.now()`. */
  lookedAt = 0
  readonly #files = new Map<string, FileState>()
  readonly #folders = new Map<string, { listing: string; filter: EntryFilter }>()
  readonly #probes = new Map<string, Kind>()

  get files(): string[] {
    return [...this.#files.keys(), ...this.#probes.keys()]
  }

  get folders(): string[] {
    return [...this.#folders.keys()]
  }

  /** The bytes of each file that could be read. */
  get contents(): Map<string, Buffer> {
    return new Map([...this.#files].flatMap(([path, { bytes }]) => (bytes ? [[path, bytes] as const] : [])))
  }

  async read(path: string, maxBytes = Infinity): Promise<Buffer> {
    const known = this.#files.get(path)?.bytes
    if (known) return known
    const stats = await statOf(path)
    this.lookedAt = performance.now()
    const state: FileState = { stamp: stampOf(stats), fresh: isFresh(stats) }
    this.#files.set(path, state)
    if (stats && !stats.isFile()) throw new Error('it is not a file')
    if (stats && stats.size > maxBytes) throw new FileTooLarge()
    return (state.bytes = await readFile(path))
  }

  /** The entries of a folder by name, links followed. A folder that cannot be listed throws. */
  async list(folder: string, filter: EntryFilter): Promise<FolderEntry[]> {
    const state = { listing: UNLISTED, filter }
    this.#folders.set(folder, state)
    const entries = await entriesOf(folder, filter)
    this.lookedAt = performance.now()
    state.listing = JSON.stringify(entries)
    return entries
  }

  async probe(path: string): Promise<Kind> {
    const kind = kindOf(await statOf(path))
    this.lookedAt = performance.now()
    this.#probes.set(path, kind)
    return kind
  }

  async changed(): Promise<boolean> {
    const checks = [
      ...[...this.#files].map(([path, state]) => fileChanged(path, state)),
      ...[...this.#probes].map(async ([path, kind]) => kindOf(await statOf(path)) !== kind),
      ...[...this.#folders].map(async ([folder, { listing, filter }]) => {
        return (await entriesOf(folder, filter).then(JSON.stringify, () => UNLISTED)) !== listing
      }),
    ]
    return (await Promise.all(checks)).includes(true)
  }
}

const UNLISTED = ''
export type Kind = 'file' | 'folder' | undefined

const statOf = (path: string): Promise<Stats | undefined> => stat(path).catch(() => undefined)
const kindOf = (stats?: Stats): Kind => stats && (stats.isDirectory() ? 'folder' : 'file')
const isFresh = (stats?: Stats): boolean => !!stats && Date.now() - stats.ctimeMs < COARSE_CLOCK_MS

function stampOf(stats?: Stats): string {
  return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : ''
}

async function fileChanged(path: string, state: FileState): Promise<boolean> {
  const stats = await statOf(path)
  if (stampOf(stats) !== state.stamp) return true
  if (!state.fresh || !state.bytes) return false
  const fresh = isFresh(stats)
  const bytes = await readFile(path).catch(() => undefined)
  if (!bytes?.equals(state.bytes)) return true
  state.fresh = fresh
  return false
}

async function entriesOf(folder: string, filter: EntryFilter): Promise<FolderEntry[]> {
  const entries: FolderEntry[] = []
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    if (entry.name.startsWith('.')) continue
    const target = entry.isSymbolicLink() ? await statOf(join(folder, entry.name)) : entry
    entries.push({ name: entry.name, isFolder: target?.isDirectory() ?? false })
  }
  return entries.filter(filter).sort(byName)
}

/** By code unit, so that the order is the same on every machine. */
export function byName(one: FolderEntry, other: FolderEntry): number {
  return one.name < other.name ? -1 : 1
}
