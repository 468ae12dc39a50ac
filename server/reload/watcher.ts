import { watch, type FSWatcher } from 'node:fs'
import { realpath, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Inputs } from '../manifest/inputs.js'

/** Events can be lost, so even with them the files are looked at this often. */
export const SWEEP_MS = 1000
/** After events that changed nothing, such as those of a log file beside the manifest. */
const QUIET_MS = 25

/**
 * Says when what a load read is outdated. Events only prompt a look at the files themselves: which
 * event a rename, a link swap or a mount gives differs by system, and some give none.
 */
export class Watcher {
  #inputs: readonly Inputs[] = []
  #watches = new Map<string, FSWatcher>()
  readonly #sweep: NodeJS.Timeout
  #looking = false
  #prompted = false
  #closed = false

  constructor(
    private readonly onChange: () => void,
    /** Look this often, in milliseconds, and ask for no events. */
    private readonly poll?: number,
  ) {
    this.#sweep = setInterval(this.#prompt, poll ?? SWEEP_MS).unref()
  }

  /** Calls `onChange` once, when any of these changes. */
  async follow(inputs: readonly Inputs[]): Promise<void> {
    if (this.poll === undefined) await this.#watchAll(inputs)
    this.#inputs = this.#closed ? [] : inputs
    this.#prompt()
  }

  close(): void {
    this.#closed = true
    this.#inputs = []
    clearInterval(this.#sweep)
    for (const watcher of this.#watches.values()) watcher.close()
  }

  async #watchAll(inputs: readonly Inputs[]): Promise<void> {
    const files = inputs.flatMap((it) => it.files)
    const targets = await Promise.all(files.map((file) => realpath(file).catch(() => file)))
    const folders = [
      ...inputs.flatMap((it) => it.folders),
      ...[...files, ...targets].map((it) => dirname(it)),
    ]
    // A file mounted by itself is written from elsewhere, and its folder here hears nothing of that.
    const paths = [...new Set([...folders, ...inputs.flatMap((it) => [...it.contents.keys()])])]
    const stats = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)))
    if (this.#closed) return

    const watches = new Map<string, FSWatcher>()
    for (const [index, path] of paths.entries()) {
      // A watch follows an inode, which a replaced file or folder does not keep.
      const key = `${stats[index]?.ino}:${stats[index]?.birthtimeMs}:${path}`
      const watcher = this.#watches.get(key) ?? (stats[index] && this.#watch(path))
      if (watcher) watches.set(key, watcher)
    }
    for (const [key, watcher] of this.#watches) {
      if (!watches.has(key)) watcher.close()
    }
    this.#watches = watches
  }

  #watch(path: string): FSWatcher | undefined {
    try {
      return watch(path, { persistent: false }, this.#prompt).on('error', this.#prompt)
    } catch {
      // Gone again, or the system is out of watches: the sweep covers it.
      return undefined
    }
  }

  readonly #prompt = (): void => {
    this.#prompted = true
    if (!this.#looking) void this.#look()
  }

  async #look(): Promise<void> {
    this.#looking = true
    for (let idleLooks = 0; this.#prompted; idleLooks++) {
      if (idleLooks > 2) await sleep(QUIET_MS, undefined, { ref: false })
      this.#prompted = false
      const inputs = this.#inputs
      if (!(await anyChanged(inputs)) || inputs !== this.#inputs) continue
      this.#inputs = []
      this.onChange()
    }
    this.#looking = false
  }
}

export async function anyChanged(inputs: readonly Inputs[]): Promise<boolean> {
  return (await Promise.all(inputs.map((it) => it.changed()))).includes(true)
}
