import { stat } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import type { WatchedSnapshot } from '../release/loader.js'

/** The labels of the files that were added, changed or removed. */
export function changedFiles(old: WatchedSnapshot | undefined, { contents }: WatchedSnapshot): string[] {
  return [...new Set([...(old?.contents.keys() ?? []), ...contents.keys()])].filter((file) => {
    const [before, after] = [old?.contents.get(file), contents.get(file)]
    return !before || !after || !before.equals(after)
  })
}

/** When the last of these files was saved, or removed from its folder, by the file system's clock. */
export async function lastSaveOf(files: string[], dir: string): Promise<number> {
  const times = files.map(async (file) => {
    const path = resolve(dir, file)
    const stats = await stat(path).catch(() => stat(dirname(path)).catch(() => undefined))
    return stats?.ctimeMs ?? 0
  })
  return (await Promise.all(times)).reduce((latest, time) => Math.max(latest, time), 0)
}
