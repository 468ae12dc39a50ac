import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect } from 'chai'
import typescript from 'typescript'
import { ROOT } from './support/files.js'

/** A part may import only what stands before it. */
const ORDER = [
  'deadline',
  'interruptible',
  'lazy',
  'bursts',
  'errors',
  'digits',
  'json',
  'diagnostics',
  'log',
  'manifest',
  'routing',
  'planned',
  'code',
  'database',
  'http',
  'lists',
  'proxy',
  'inertia',
  'accounts',
  'middleware',
  'targets',
  'rules',
  'validation',
  'plan',
  'compare',
  'describe',
  'testing',
  'release',
  'reload',
  'generate',
  'dev',
  'process',
  'admin',
  'cli',
  'waybill',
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

  it('imports its parts in one direction, types too', () => {
    expect([...new Set([...source.keys()].map(partOf))]).to.have.members(ORDER)
    const backwards = [...source].flatMap(([file, imports]) =>
      imports
        .filter((it) => source.has(it) && ORDER.indexOf(partOf(it)) > ORDER.indexOf(partOf(file)))
        .map((it) => `${file} → ${it}`),
    )
    expect(backwards).to.eql([])
  })

  it('is listed in that order on the architecture page', () => {
    const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8')
    const firstCells = page
      .split('## Layout')[1]
      .split('##')[0]
      .match(/^\|[^|]*/gm)
      .join('')
    expect([...firstCells.matchAll(/`([a-z]+)(?:\/|\.ts)`/g)].map(([, part]) => part)).to.eql(ORDER)
  })

  it('keeps Koa and knex out of manifests and plans', () => {
    const imports = [...source].flatMap(([file, imported]) =>
      /^(manifest|routing|plan|compare)\//.test(file) ? imported : [],
    )
    expect(imports.filter((name) => /koa|knex|^(http|database)\//.test(name))).to.eql([])
  })

  const heavyPackagesOf = (...args) => {
    const list = `import { createRequire } from 'node:module'
      process.on('exit', () => console.error(Object.keys(createRequire(process.cwd() + '/').cache).join('\\n')))`
    const preload = `--import=data:text/javascript,${encodeURIComponent(list)}`
    const options = { cwd: ROOT, encoding: 'utf8', env: { ...process.env, DATABASE_URL: 'sqlite::memory:' } }
    const { stderr } = spawnSync(process.execPath, [preload, 'dist/server/cli/main.js', ...args], options)
    return ['koa', 'knex', '@opentelemetry/api', 'yaml'].filter((name) =>
      stderr.includes(`/node_modules/${name}/`),
    )
  }

  it('loads no tracing where no SDK asks for it @long', () => {
    expect(heavyPackagesOf('check')).to.include('koa').and.not.include('@opentelemetry/api')
  })

  it('loads neither Koa nor knex for `routes` and `diff` @long', () => {
    expect(heavyPackagesOf('routes')).to.eql(['yaml'])
    expect(heavyPackagesOf('diff', '.', '.')).to.eql(['yaml'])
  })
})
