import { realpath } from 'node:fs/promises'
import { isAbsolute, join, relative, resolve, sep } from 'node:path'
import type { Inputs } from './inputs.js'

export interface LayoutOptions {
  /** The app's folder. By default the working directory. */
  dir?: string
  /** A folder of manifests or one file, relative to the app. */
  manifests?: string
  /** The folder of handlers, relative to the app. */
  handlers?: string
}

/** Where an app's parts are, as absolute paths. */
export class Layout {
  readonly dir: string
  /** Set only when it was chosen; otherwise each load looks for it. */
  readonly manifests: string | undefined
  readonly handlers: string
  readonly migrations: string

  constructor({ dir = '.', manifests, handlers = 'handlers' }: LayoutOptions) {
    this.dir = resolve(dir)
    this.manifests = manifests === undefined ? undefined : resolve(this.dir, manifests)
    this.handlers = resolve(this.dir, handlers)
    this.migrations = join(this.dir, 'migrations')
  }

  /** How diagnostics name a file. */
  label(path: string): string {
    return isInside(this.dir, path) ? relative(this.dir, path).split(sep).join('/') || '.' : path
  }
}

/** True also for the folder itself. */
export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path)
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way)
}

/** The files below a folder, in path order, without those behind a name that starts with `.` or `_`. */
export async function findFiles(
  inputs: Inputs,
  folder: string,
  wanted: RegExp,
  ancestors: readonly string[] = [],
): Promise<string[]> {
  const real = await realpath(folder).catch(() => folder)
  if (ancestors.includes(real)) return []
  const entries = await inputs.list(
    folder,
    ({ name, isFolder }) => !name.startsWith('_') && (isFolder ? name !== 'node_modules' : wanted.test(name)),
  )
  const found = entries.map(({ name, isFolder }) => {
    const path = join(folder, name)
    return isFolder ? findFiles(inputs, path, wanted, [...ancestors, real]) : [path]
  })
  return (await Promise.all(found)).flat()
}
