import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, relative, resolve, sep } from 'node:path'
import { fileURLToPath } from 'node:url'
import { newApp } from '../generate/scaffolds.js'
import { serverTypes, TYPES_FILE } from '../generate/server-types.js'
import { Layout } from '../manifest/layout.js'
import { readPlan } from './app.js'
import { createFile } from './make.js'

export async function createApp(dir: string): Promise<void> {
  const schema = readFileSync(new URL('../../../schemas/manifest.schema.json', import.meta.url), 'utf8')
  const files = Object.entries(newApp(schema, typesPathFrom(resolve(dir))))
  // A repository that was just made may have its own ignore file, which can stay.
  const wanted = files.filter(([name]) => name !== '.gitignore' || !existsSync(join(dir, name)))
  const clash = [...wanted.map(([name]) => name), TYPES_FILE, 'manifests', 'routes.yaml', 'routes.yml'].find(
    (name) => existsSync(join(dir, name)),
  )
  if (clash) throw new Error(`${join(dir, clash)} already exists, and nothing was written`)

  for (const [name, content] of wanted) createFile(join(dir, name), content)
  createFile(join(dir, TYPES_FILE), await serverTypes(await readPlan(new Layout({ dir })), new Map()))
  console.log(`start it with:\n  waybill serve ${dir}`)
}

function typesPathFrom(dir: string): string | undefined {
  const installed = createRequire(join(dir, 'app.js'))
    .resolve.paths('waybill')
    ?.some((folder) => folder.endsWith('node_modules') && existsSync(join(folder, 'waybill')))
  const types = fileURLToPath(new URL('../index.d.ts', import.meta.url))
  return installed
    ? undefined
    : relative(dir, types)
        .split(sep)
        .join('/')
        .replace(/^(?!\.\.\/)/, './')
}
