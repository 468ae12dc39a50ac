import { relative, sep } from 'node:path'
import { byName, Inputs, type EntryFilter, type FolderEntry, type Kind } from './inputs.js'
import { isInside } from './layout.js'

/** Files as they once were, in place of those on disk. They never change. */
export class StoredInputs extends Inputs {
  constructor(
    /** By absolute path. */
    private readonly stored: ReadonlyMap<string, Buffer>,
    /** What any other path is taken to be. */
    private readonly otherwise?: Kind,
  ) {
    super()
  }

  override async read(path: string): Promise<Buffer> {
    const bytes = this.stored.get(path)
    if (!bytes) throw new Error('it is not among the stored files')
    return bytes
  }

  override async list(folder: string, filter: EntryFilter): Promise<FolderEntry[]> {
    const entries = new Map<string, FolderEntry>()
    for (const path of this.#below(folder)) {
      const [name = '', ...rest] = relative(folder, path).split(sep)
      if (!name.startsWith('.')) entries.set(name, { name, isFolder: rest.length > 0 })
    }
    return [...entries.values()].filter(filter).sort(byName)
  }

  override async probe(path: string): Promise<Kind> {
    if (this.stored.has(path)) return 'file'
    return this.#below(path).length > 0 ? 'folder' : this.otherwise
  }

  #below(folder: string): string[] {
    return [...this.stored.keys()].filter((path) => path !== folder && isInside(folder, path))
  }
}
