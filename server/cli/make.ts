import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { controller, fileNameOf, MIDDLEWARE, migration, titleOfMigration } from '../generate/scaffolds.js'
import { openApp, type AppFlags } from './app.js'
import { UsageError } from './usage.js'

const EXTENSIONS = ['ts', 'mts', 'js', 'mjs', 'cjs']

function nameOf(name: string): string {
  const fileName = fileNameOf(name)
  if (fileName === undefined) {
    throw new UsageError(`\`${name}\` is no name: start with a letter, as in \`OrderItem\``)
  }
  return fileName
}

export function createFile(path: string, content: string): void {
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(path, content, { flag: 'wx' })
  console.log(`created ${relative('.', path)}`)
}

export function refuseExisting(paths: string[]): void {
  const taken = paths.find(existsSync)
  if (taken) throw new Error(`${relative('.', taken)} already exists, and nothing was written`)
}

/** A second file for the same dotted name would make that name ambiguous. */
export function refuseRivalOf(stem: string): void {
  refuseExisting(
    EXTENSIONS.flatMap((extension) => [`${stem}.${extension}`, join(stem, `index.${extension}`)]),
  )
}

function createModule(stem: string, content: string): void {
  refuseRivalOf(stem)
  createFile(`${stem}.ts`, content)
}

export async function makeController(name: string, dir: string, flags: AppFlags): Promise<void> {
  const file = nameOf(name).replace(/_controller$/, '')
  if (file === 'bootstrap') throw new UsageError('`bootstrap` is the name of the file that sets up services')
  const module = file.replaceAll('/', '.')
  createModule(join(openApp(dir, flags).layout.handlers, file), controller(module))
  console.log(`route to it with:\n  - resource: /${file.replaceAll('_', '-')}\n    handler: ${module}`)
}

export async function makeMiddleware(name: string, dir: string, flags: AppFlags): Promise<void> {
  const file = nameOf(name).replace(/_middleware$/, '')
  createModule(join(openApp(dir, flags).layout.handlers, 'middleware', file), MIDDLEWARE)
  console.log(`use it with:\n  middleware: [${file.replaceAll('/', '.')}]`)
}

export async function makeMigration(name: string, dir: string, flags: AppFlags): Promise<void> {
  const title = nameOf(name).replaceAll('/', '_')
  createFile(pathOfNewMigration(openApp(dir, flags).layout.migrations, title), migration(title))
}

export function pathOfNewMigration(migrations: string, title: string): string {
  const existing = existsSync(migrations) ? readdirSync(migrations) : []
  const twins = existing.filter((file) => titleOfMigration(file) === title)
  refuseExisting(twins.map((file) => join(migrations, file)))
  // Migrations run in the order of their names, so a new one must come last whatever the clock says.
  const stamps = existing.map((file) => Number(/^\d{14}(?=_)/.exec(file)?.[0] ?? 0) + 1)
  const stamp = Math.max(Number(new Date().toISOString().replace(/\D/g, '').slice(0, 14)), ...stamps)
  return join(migrations, `${stamp}_${title}.ts`)
}
