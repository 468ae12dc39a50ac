import { readFileSync } from 'node:fs'
import { expect } from 'chai'
import fc from 'fast-check'
import { Report } from '#server/diagnostics/report.js'
import { Pacer } from '#server/manifest/pacer.js'
import { checkConflicts } from '#server/plan/conflicts.js'
import { namesIn, parsePath } from '#server/routing/path.js'
import { RouteIndex, splitPath } from '#server/routing/route-index.js'
import { createUrlBuilder } from '#server/routing/url.js'
import { startApp } from '../support/app.js'
import { describeWithData } from '../support/needs.js'

const INNER = ['a', 'b', 'a.b', '{#}', '{#}.{#}', '{#}.b', 'a{#}', '{#}:a', '{#}-{#}', '{#}.{#}.{#}']
const patterns = fc
  .tuple(fc.array(fc.constantFrom(...INNER), { maxLength: 2 }), fc.constantFrom(...INNER, '{#?}', '{*#}'))
  .map(([inner, last]) => {
    let count = 0
    return `/${[...inner, last].join('/')}`.replaceAll('#', () => `p${count++}`)
  })

/** Every route is tried as a regular expression, and the matches are sorted. */
function referenceMatch(routes, method, path) {
  const rank = (segment) => {
    if (!segment.includes('{')) return 99
    return segment.startsWith('{*') ? 0 : 1 + segment.replace(/\{.*?\}/g, '').length
  }
  const matches = routes.flatMap((route) => {
    const shapes = route.path.endsWith('?}')
      ? [route.path.replace('?', ''), route.path.replace(/\/[^/]*$/, '')]
      : [route.path]
    return shapes.flatMap((shape) => {
      const source = shape
        .replaceAll('.', '\\.')
        .replace(/\{(\*?)(\w+)\}/g, (_, star, name) => `(?<${name}>${star ? '.+' : '[^/]+'})`)
      const found = new RegExp(`^${source}$`).exec(path.replace(/\/$/, ''))
      const score = shape.split('/').map((segment) => String(rank(segment)).padStart(2, '0'))
      return found ? [{ route, params: { ...found.groups }, score: score.join() }] : []
    })
  })
  const best = (wanted) =>
    matches.filter(({ route }) => route.method === wanted).sort((a, b) => b.score.localeCompare(a.score))
  const [first, second] = best(method).length > 0 ? best(method) : best('ANY')
  if (second) expect(second.score, 'a tie that the load did not refuse').to.not.equal(first.score)
  return first && { value: first.route, params: first.params }
}

describe('the route index', () => {
  it('picks the same route as a plain reference matcher', async () => {
    const tables = fc.array(
      fc.record({ method: fc.constantFrom('GET', 'GET', 'POST', 'ANY'), path: patterns }),
      { minLength: 5, maxLength: 30 },
    )
    const words = fc.constantFrom(
      'a',
      'b',
      'a.b',
      'ab',
      'a.a.b',
      'b:a',
      'a-b.b',
      'a.b-a',
      '.b',
      'a.',
      '...',
      '',
    )
    const paths = fc.array(words, { maxLength: 4 }).map((parts) => `/${parts.join('/')}`)
    let matched = 0
    const property = fc.asyncProperty(
      tables,
      fc.array(paths, { minLength: 30, maxLength: 30 }),
      async (table, requests) => {
        const all = table.map((route, line) => ({
          ...route,
          segments: parsePath(route.path),
          source: { file: '', line },
        }))
        const report = new Report()
        await checkConflicts(all, report, new Pacer())
        const routes = all.filter(
          ({ source }) => !report.diagnostics.some(({ line }) => line === source.line),
        )
        const index = new RouteIndex()
        for (const route of routes) index.add(route.method, route.segments, route)
        for (const path of requests) {
          const expected = referenceMatch(routes, 'GET', path)
          expect(index.find('GET', splitPath(path)), path).to.eql(expected)
          if (expected) matched++
        }
      },
    )
    await fc.assert(property, { seed: 1, numRuns: 200 })
    expect(matched).to.be.above(1000)
  })

  it('matches a generated URL with the parameters that it was made from', () => {
    const unit = fc.oneof(
      fc.constantFrom(...'/%?#.:-+ \\{}'),
      fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
    )
    const values = fc.string({ unit, minLength: 1 }).filter((value) => !value.includes('\0'))
    const property = fc.property(patterns, fc.array(values, { minLength: 9, maxLength: 9 }), (path, pool) => {
      const segments = parsePath(path)
      const valueFor = (segment) =>
        segment.kind === 'mixed' ? pool.pop().replace(/[.:-]/g, '_') : pool.pop()
      const params = Object.fromEntries(
        segments.flatMap((segment) => namesIn(segment).map((name) => [name, valueFor(segment)])),
      )
      const index = new RouteIndex()
      index.add('GET', segments, 'found')
      const url = createUrlBuilder([{ name: 'route', segments, params: [] }])('route', params)
      expect(url)
        .to.match(/^\/(?!\/)[!-~]*$/)
        .and.not.match(/[?#]/)
      expect(index.find('GET', splitPath(url))).to.eql({ value: 'found', params })
    })
    fc.assert(property, { seed: 2, numRuns: 1000 })
  })
})

describeWithData('github-routes.txt', "the routes of GitHub's API", (file) => {
  const orders = {
    'in file order': (routes) => routes,
    shuffled: (routes) =>
      fc.sample(fc.shuffledSubarray(routes, { minLength: routes.length }), { seed: 3, numRuns: 1 })[0],
  }
  for (const [name, order] of Object.entries(orders)) {
    it(`are each reached by their own URL, ${name}`, async () => {
      const routes = order(readFileSync(file, 'utf8').trim().split('\n'))
      const entries = routes.map((route) =>
        route.replace(/(\w+) (.*)/, '  - { $1: "$2", respond: { text: "$&" } }'),
      )
      const app = await startApp(`routes:\n${entries.join('\n')}`)
      expect(routes).to.have.length(1223)
      for (const route of routes) {
        const [method, path] = route.split(' ')
        expect((await app[method.toLowerCase()](path.replace(/\{.*?\}/g, 'v1x'))).text).to.equal(route)
      }
    })
  }
})
