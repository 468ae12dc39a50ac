import { expect } from 'chai'
import fc from 'fast-check'
import { stringify } from 'yaml'
import { waybill } from '../support/cli.js'
import { makeFolder } from '../support/files.js'
import { QUICK_CPU_SECONDS } from '../support/quickly.js'

const times = (count, make) => Array.from({ length: count }, (_, at) => make(at)).join('')
const routes = (count, from = 0) =>
  `routes:\n${times(count, (at) => `  - get: /r${from + at}\n    respond: {}\n`)}`

// Parsing any of these takes several times this heap, so a refusal that comes only afterwards is another one.
describe('a large file that cannot load, under a 48 MB heap', () => {
  for (const [name, files, problem] of [
    ['50,001 routes', routes(50_001), 'routes.yaml:100002:5: error LIMIT_ROUTES'],
    [
      '50,001 routes in many files',
      Object.fromEntries(
        Array.from({ length: 21 }, (_, at) => [`manifests/${at + 10}.yaml`, routes(2381, at * 2381)]),
      ),
      'manifests/30.yaml:4762:5: error LIMIT_ROUTES',
    ],
    [
      '50,001 included routes',
      { 'routes.yaml': 'routes: [{ include: _a.yaml }]', '_a.yaml': routes(50_001) },
      '_a.yaml:100002:5: error LIMIT_ROUTES',
    ],
    [
      'a dense list of 3 MB',
      `routes: [${'1,'.repeat(1_500_000)}]`,
      'routes.yaml:1:100010: error LIMIT_ROUTES',
    ],
    [
      '900 KB of JSON lines',
      times(22_000, (id) => `{"id":${id},"name":"user${id}","ok":true}\n`),
      'routes.yaml:2:1: error YAML_SYNTAX',
    ],
    [
      'a JSON list',
      `[${times(90_000, (id) => `{"id":${id},"ok":true},\n`)}1]`,
      'routes.yaml:1:2: error BAD_VALUE',
    ],
    ['200,000 unknown keys', times(200_000, (at) => `k${at}: 1\n`), 'routes.yaml:1:1: error UNKNOWN_KEY'],
  ]) {
    it(`is refused before it is parsed: ${name}`, async () => {
      const { code, output } = await waybill(['check', makeFolder(files)], {
        node: ['--max-old-space-size=48'],
        cpuSeconds: 2 * QUICK_CPU_SECONDS,
      })
      expect([code, output.slice(0, problem.length), output.slice(-8)]).to.eql([1, problem, '1 error\n'])
    })
  }
})

describe('the quick look at a large manifest', () => {
  it('counts no group, and nothing that only looks like a route @soak', async () => {
    const decoys = times(20_000, () => '  - { get: /x }\n')
    const text = `x-a:\n${decoys}x-b: |\n  routes:\n${decoys}routes:\n${times(12_000, () => '- { routes: [] }\n')}- get: /\n  respond:\n    json:\n      routes: [${'1,'.repeat(50_001)}]\n`
    expect((await waybill(['check', makeFolder(text)])).output).to.equal('ok: 1 route\n')
  })

  it('sees the lists and keys that the parser sees', async () => {
    const { outline } = await import('#server/manifest/outline.js')
    const text = fc.constantFrom(
      'a',
      'routes',
      'two words',
      '- x',
      'a: b',
      '[',
      '#',
      'one\n- two\nthree: 3\n',
      "it's",
      '',
    )
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        text,
        fc.array(tie('value'), { maxLength: 3 }),
        fc.dictionary(fc.constantFrom('a', 'b', 'routes'), tie('value')),
      ),
    }))
    const placesIn = (data, above) =>
      typeof data === 'string'
        ? []
        : Object.entries(data).flatMap(([key, inner]) => {
            const place = [...above, Array.isArray(data) ? '-' : key]
            return [place.join(), ...placesIn(inner, place)]
          })
    const style = fc.record({
      collectionStyle: fc.constantFrom('any', 'flow'),
      indentSeq: fc.boolean(),
      indent: fc.constantFrom(2, 4),
      defaultKeyType: fc.constantFrom('PLAIN', 'QUOTE_DOUBLE'),
      lineWidth: fc.constantFrom(20, 80),
    })
    const property = fc.property(value, style, (data, options) => {
      const places = []
      for (const { open } of outline(`# note\n${stringify({ top: data }, options)}`))
        places.push(open.map(({ isList, key }) => (isList ? '-' : key)).join())
      expect(places).to.eql(placesIn({ top: data }, []))
    })
    fc.assert(property, { seed: 5, numRuns: 500 })
  })
})
