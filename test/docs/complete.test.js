import { existsSync, readdirSync } from 'node:fs'
import { join, posix } from 'node:path'
import { expect } from 'chai'
import { createProgram } from '#server/cli/program.js'
import { RULES } from '#server/rules/index.js'
import { builtInSchemas } from '../../dist/schemas/built-ins.js'
import { manifestSchema } from '../../dist/schemas/manifest.js'
import { PARAM_TYPES } from '../../dist/schemas/routes.js'
import { ROOT } from '../support/files.js'
import { PAGES, proseOf, read } from './pages.js'

const source = readdirSync(join(ROOT, 'server'), { recursive: true })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => read(join('server', name)))
  .join('\n')

const found = (text, pattern) => [
  ...new Set([...text.matchAll(pattern)].flatMap((match) => match.slice(1).filter(Boolean))),
]

/** A name counts where a code span starts with it: `min:N` documents `min`, and `minimum` does not. */
function undocumented(names, markdown) {
  if (names.length === 0) throw new Error('No names were found to look for')
  const spans = found(proseOf(markdown), /`([^`\n]+)`/g)
  return names.filter(
    (name) =>
      !spans.some((span) => span.startsWith(name) && !/^(-|:?[a-z]|\w)/.test(span.slice(name.length))),
  )
}

/** The text under a heading, up to the next one. */
function section(page, heading) {
  const sections = proseOf(read(page)).split(/^#+ /m)
  return sections.find((text) => text.split('\n')[0].includes(heading)) ?? ''
}

function keysOf(schema) {
  if (typeof schema !== 'object' || schema === null) return []
  const { properties = {}, builtIns, ...rest } = schema
  return [
    ...Object.keys(properties),
    ...Object.values({ ...rest, ...Object.values(properties) }).flatMap(keysOf),
  ]
}

describe('The manual', () => {
  it('is not taken to document a name that it only resembles', () => {
    const page = 'max, `min:N`, `required_if`, `migrate:status`, `--admin-port`'
    const absent = ['max', 'required', 'migrate', '--admin']
    expect(undocumented(['min', ...absent], page)).to.eql(absent)
  })

  it('has every diagnostic code, and no other', () => {
    const reported =
      /(?:\.error\(|\.warn\(|#stop\(|\bcode: )\s*'([A-Z_]+)'|const code =.*'([A-Z_]+)' : '([A-Z_]+)'/g
    const documented = found(read('docs/diagnostics.md'), /^\| `([A-Z_]+)`/gm)
    expect(documented).to.include('YAML_SYNTAX').and.have.members(found(source, reported))
  })

  it('has every manifest key and parameter type', () => {
    const pages = [
      'manifests',
      'routing',
      'requests',
      'rules',
      'models',
      'resources',
      'openapi',
      'proxying',
      'inertia',
      'accounts',
      'guarding',
      'testing',
    ].map((name) => `docs/${name}.md`)
    // A nested key may be written with its parent, as `vite.base`.
    const text = pages.map((page) => read(page).replace(/`\w+\.(\w+)`/g, '`$1`'))
    expect(undocumented([...new Set(keysOf(manifestSchema)), ...PARAM_TYPES], text.join('\n'))).to.eql([])
  })

  it('has every rule', () => {
    const firstCells = found(section('docs/rules.md', 'Rules'), /^\|([^|]+)/gm).join()
    const withoutArguments = firstCells.replace(/:[^`]+/g, '')
    expect(undocumented(Object.keys(RULES), withoutArguments)).to.eql([])
  })

  it('has every built-in middleware, with its options', () => {
    for (const [name, { properties = {} }] of Object.entries(builtInSchemas)) {
      const text = section('docs/middleware.md', `\`${name}\``)
      expect(undocumented([name, ...Object.keys(properties)], text), name).to.eql([])
    }
  })

  it('has every command, with its flags', () => {
    const common = section('docs/commands.md', 'Common flags')
    for (const command of createProgram().commands) {
      const names = [command.name(), ...command.options.map(({ long }) => long)]
      // `dev` takes the flags of `serve`, which are listed once.
      const headings = names[0] === 'dev' ? ['dev', 'serve'] : [names[0]]
      const sections = headings.map((name) => section('docs/commands.md', `\`${name}\``))
      expect(undocumented(names, common + sections.join('')), names[0]).to.eql([])
    }
  })

  it('has every variable', () => {
    const { options } = createProgram().commands.find((command) => command.name() === 'serve')
    const ofFlags = options.map(({ long }) => `WAYBILL${long.slice(1).toUpperCase().replaceAll('-', '_')}`)
    const others = found(source, /(?:environment\.get\('|variables\.)([A-Z_]+)\b/g)
    expect(undocumented([...ofFlags, ...others], read('docs/commands.md'))).to.eql([])
  })

  it('has every export', () => {
    const names = found(read('server/index.ts').replace(/\/\/.*|from '.*'|\b(export|type)\b/g, ''), /(\w+)/g)
    expect(undocumented(names, section('docs/library.md', 'Exports'))).to.eql([])
  })

  it('has every refusal, log event and metric', () => {
    const refusals = found(read('server/errors.ts'), /^ {2}(\w+): [45]\d\d,$/gm)
    expect(undocumented(refusals, read('docs/handlers.md'))).to.eql([])
    expect(undocumented(found(source, /\bevent: '([\w-]+)'/g), read('docs/operations.md'))).to.eql([])
    const metrics = found(
      read('server/admin/metrics.ts') + read('server/admin/request-metrics.ts'),
      /'(waybill_\w+)'/g,
    )
    expect(undocumented(metrics, read('docs/admin.md'))).to.eql([])
  })

  it('lists every page in the README', () => {
    const readme = read('README.md')
    expect(PAGES.filter((page) => page !== 'README.md' && !readme.includes(`](${page})`))).to.eql([])
  })

  it('links only to files and headings that exist', () => {
    const anchorsOf = (page) =>
      found(proseOf(read(page)), /^#+ (.+)/gm).map((heading) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      )
    const broken = PAGES.flatMap((page) =>
      found(proseOf(read(page)), /\]\((?!\w+:)([^)]+)\)/g).flatMap((link) => {
        const [path, anchor] = link.split('#')
        const target = path ? posix.join(posix.dirname(page), path) : page
        const resolves = existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        return resolves ? [] : `${page}: ${link}`
      }),
    )
    expect(broken).to.eql([])
  })
})
