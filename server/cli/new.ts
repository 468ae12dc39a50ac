import { existsSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { newApp } from '../generate/scaffolds.js'
import { serverTypes, TYPES_FILE } from '../generate/server-types.js'
import { pointAtOwnTypes } from '../generate/types-pointer.js'
import { Layout } from '../manifest/layout.js'
import { readPlan } from './app.js'
import { createFile, refuseExisting } from './make.js'

/** A repository that was just made may have its own, which can stay. */
const MAY_EXIST = ['.gitignore', '.env.example']
const SIGNS_OF_AN_APP = [TYPES_FILE, 'manifests', 'routes.yaml', 'routes.yml']

export async function createApp(dir: string): Promise<void> {
  const schema = readFileSync(new URL('../../../schemas/manifest.schema.json', import.meta.url), 'utf8')
  const files = Object.entries(newApp(schema)).filter(
    ([name]) => !(MAY_EXIST.includes(name) && existsSync(join(dir, name))),
  )
  refuseExisting([...files.map(([name]) => name), ...SIGNS_OF_AN_APP].map((name) => join(dir, name)))

  for (const [name, content] of files) createFile(join(dir, name), content)
  createFile(join(dir, TYPES_FILE), await serverTypes(await readPlan(new Layout({ dir })), new Map()))
  await pointAtOwnTypes(resolve(dir))
  console.log(`start it with:\n  waybill dev ${/^[\w./\\:-]+$/.test(dir) ? dir : `"${dir}"`}`)
}
