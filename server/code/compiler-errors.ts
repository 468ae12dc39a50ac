// esbuild's messages as diagnostics.

import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, resolve } from 'node:path'
import type { Message } from 'esbuild'
import { startOf, type Diagnostic } from '../diagnostics/report.js'
import type { Layout } from '../manifest/layout.js'
import { NOT_UTF8 } from './encoding.js'

/** The package of an import. Aliases such as `@/lib`, `~/lib` and `#lib` have none. */
const UNRESOLVED_PACKAGE = /^Could not resolve "(((?:@\w[\w.-]*\/)?\w[\w.-]*)(?:\/.*)?)"/
const SUGGESTED_PATH = /^Did you mean to import "(.+)" instead/

/** A message with no place of its own is put at the start of `folder`. */
export function diagnosticOf(compilerMessage: Message, layout: Layout, folder: string): Diagnostic {
  const { text, location } = compilerMessage
  const known = location && location.file !== '<stdin>'
  // esbuild counts a column in bytes.
  const before = Buffer.from(location?.lineText ?? '').subarray(0, location?.column)
  const source = known
    ? { file: location.file, line: location.line, column: String(before).length + 1 }
    : startOf(layout.label(folder))
  const base = { severity: 'error' as const, ...source, excerpt: known ? location.lineText : undefined }
  if (text === NOT_UTF8) return { ...base, code: 'ENCODING', message: text, hint: 'save the file as UTF-8' }
  if (/top-level await/i.test(text)) {
    const hint = 'do the waiting in `bootstrap.ts`, whose default export may be async'
    return { ...base, code: 'TOP_LEVEL_AWAIT', message: 'app code cannot use top-level `await`', hint }
  }
  const message = text.replace(/"(server|linked):/g, '"')
  const code = /^Could not resolve|^No matching export|^Import /.test(text) ? 'BAD_IMPORT' : 'CODE_SYNTAX'
  return { ...base, code, message, hint: hintFor(compilerMessage, resolve(layout.dir, source.file)) }
}

function hintFor({ text, notes }: Message, importer: string): string | undefined {
  const suggested = notes.map((note) => SUGGESTED_PATH.exec(note.text)?.[1]).find(Boolean)
  if (suggested) return `did you mean \`${suggested}\`?`
  const [, path, name] = UNRESOLVED_PACKAGE.exec(text) ?? []
  if (!path || !name) return undefined
  const beside = join(dirname(importer), path.replace(/\.js$/, ''))
  const isOwnFile = ['.ts', '.js', '/index.ts']
    .map((ending) => beside + ending)
    .some((file) => file !== importer && existsSync(file))
  if (isOwnFile) return `did you mean \`./${path}\`?`
  if (name === 'waybill') return 'all that Waybill exports is in `waybill` itself'
  const folders = createRequire(importer).resolve.paths(name) ?? []
  if (folders.some((folder) => existsSync(join(folder, name)))) return undefined
  return `the package is not installed: run \`npm install ${name}\` in the app's folder`
}
