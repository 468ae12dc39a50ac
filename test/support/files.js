import { mkdirSync, mkdtempSync, realpathSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { afterTest } from './hooks.js'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))

/** Takes the indentation of the test's source off a template literal. */
function dedent(content) {
  if (typeof content !== 'string' || !content.startsWith('\n')) return content
  const indent = /^\n+( *)/.exec(content)[1]
  return `${content.replaceAll(`\n${indent}`, '\n').trim()}\n`
}

export function writeFiles(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true })
    writeFileSync(join(dir, name), dedent(content))
  }
}

/** Saves as a careful editor does, so that the file is never seen half-written. */
export function saveByRename(dir, name, content) {
  const temporary = join(dirname(name), '.saving')
  writeFiles(dir, { [temporary]: content })
  renameSync(join(dir, temporary), join(dir, name))
}

/** A folder that lasts for one test. A text stands for an app with only a `routes.yaml`. */
export function makeFolder(files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'waybill-test-')))
  afterTest(() => rmSync(dir, { recursive: true, force: true }))
  writeFiles(dir, typeof files === 'string' ? { 'routes.yaml': files } : files)
  return dir
}

/** A folder in which these of our own packages are installed. */
export function folderWith(packages, files) {
  const dir = makeFolder(files)
  for (const name of packages) {
    const link = join(dir, 'node_modules', name)
    mkdirSync(dirname(link), { recursive: true })
    symlinkSync(name === 'waybill' ? ROOT : join(ROOT, 'node_modules', name), link)
  }
  return dir
}
