// An app that has not installed Waybill finds its types through a file that git ignores, since each machine has
// them somewhere else.

import { existsSync } from 'node:fs'
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** Where `tsconfig.json` looks for `waybill`, before it looks in `node_modules`. */
export const TYPES_POINTER = './.waybill/types'

const OWN_TYPES = fileURLToPath(new URL('../index.d.ts', import.meta.url))

/** Leads the app's `tsconfig.json`, if that asks for it, to the types of this very Waybill. */
export async function pointAtOwnTypes(dir: string): Promise<void> {
  const tsconfig = await readFile(join(dir, 'tsconfig.json'), 'utf8').catch(() => '')
  if (!tsconfig.includes(TYPES_POINTER)) return
  const folder = join(dir, TYPES_POINTER)
  const pointer = join(folder, 'package.json')
  try {
    if (isInstalledFor(dir)) return await rm(pointer, { force: true })
    await mkdir(folder, { recursive: true })
    await writeFile(join(folder, '.gitignore'), '*\n')
    await writeFile(pointer, `${JSON.stringify({ types: OWN_TYPES }, undefined, 2)}\n`)
  } catch {
    // An app in a folder that cannot be written to is served all the same.
  }
}

function isInstalledFor(dir: string): boolean {
  const folders = createRequire(join(dir, 'app.js')).resolve.paths('waybill') ?? []
  // Node also looks in folders of `NODE_PATH`, and TypeScript does not.
  const isAbove = (folder: string): boolean => dir.startsWith(join(folder, '..'))
  return folders.some((folder) => isAbove(folder) && existsSync(join(folder, 'waybill')))
}
