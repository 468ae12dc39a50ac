import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect } from 'chai'
import typescript from 'typescript'
import { ROOT } from './support/files.js'

/** A part may load only what stands before it. */
const ORDER = [
  'errors',
  'json',
  'diagnostics',
  'log',
  'manifest',
  'plan',
  'code',
  'database',
  'http',
  'validation',
  'middleware',
  'inertia',
  'generate',
  'release',
  'process',
  'admin',
  'cli',
  'index',
]

/** Each file's imports, with relative ones as paths below the folder. */
function importsIn(folder, extension) {
  const files = readdirSync(join(ROOT, folder), { recursive: true }).filter((name) =>
    name.endsWith(extension),
  )
  const importsOf = (file) =>
    typescript
      .preProcessFile(readFileSync(join(ROOT, folder, file), 'utf8'))
      .importedFiles.map(({ fileName }) =>
        fileName.startsWith('.') ? join(dirname(file), fileName).replace(/\.js$/, extension) : fileName,
      )
  return new Map(files.map((file) => [file, importsOf(file)]))
}

const partOf = (file) => /^[^/.]*/.exec(file)[0]

describe('the source', () => {
  const source = importsIn('server', '.ts')

  it('has no import cycle, not even of types', () => {
    const cleared = new Set()
    const visit = (file, trail) => {
      expect(trail, [...trail, file].join(' → ')).to.not.include(file)
      if (!cleared.has(file)) for (const imported of source.get(file) ?? []) visit(imported, [...trail, file])
      cleared.add(file)
    }
    for (const file of source.keys()) visit(file, [])
    expect([...cleared]).to.include.members(['index.ts', 'koa'])
  })

  it('loads its parts in one direction', () => {
    const built = importsIn('dist/server', '.js')
    expect([...new Set([...built.keys()].map(partOf))]).to.have.members(ORDER)
    const backwards = [...built].flatMap(([file, imports]) =>
      imports
        .filter((it) => built.has(it) && ORDER.indexOf(partOf(it)) > ORDER.indexOf(partOf(file)))
        .map((it) => `${file} → ${it}`),
    )
    expect(backwards).to.eql([])
  })

  it('keeps Koa and knex out of manifests and plans', () => {
    const imports = [...source].flatMap(([file, imported]) =>
      /^(manifest|plan)\//.test(file) ? imported : [],
    )
    expect(imports.filter((name) => /koa|knex|^(http|database)\//.test(name))).to.eql([])
  })
})
