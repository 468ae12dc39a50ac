import { join, relative, sep } from 'node:path'
import type { Inputs } from '../manifest/inputs.js'
import { findFiles, type Layout } from '../manifest/layout.js'

/** A second dot, as in `users.test.ts`, would make a file unreachable by a dotted name anyway. */
export const HANDLER_FILE = /^[^.]+\.(m?ts|[cm]?js|[jt]sx)$/

/** `admin/users.ts` and `admin/users/index.ts` are both `admin.users`. */
export function moduleNameOf(file: string): string {
  return file.replace(/(\/index)?\.\w+$/, '').replaceAll('/', '.')
}

/** The names of the app's own middleware. No file is read for it, and no code is run. */
export async function findOwnMiddleware(layout: Layout, inputs: Inputs): Promise<Set<string>> {
  const folder = join(layout.handlers, 'middleware')
  // Whoever compiles the code reports a folder that cannot be listed.
  const paths = await findFiles(inputs, folder, HANDLER_FILE).catch(() => [])
  return new Set(paths.map((path) => moduleNameOf(relative(folder, path).split(sep).join('/'))))
}
