import { expect } from 'chai'
import fc from 'fast-check'
import { parseAllDocuments } from 'yaml'
import { parseManifest } from '#server/manifest/parse.js'

const ITEMS = [
  '- a',
  '-',
  '- *a',
  '- &a b',
  '- - c\n  - d',
  '- k: v\n  # note\n  l: [1, 2]',
  '# note',
  '',
  '- |\n  text\n',
  '- "two\n  lines"',
]

describe('a long list, which is parsed in batches', () => {
  const list = fc
    .array(fc.constantFrom(...ITEMS), { minLength: 60, maxLength: 250 })
    .map((items) => items.join('\n'))
  const nested = (text) => `- inner:\n${text.replace(/^/gm, '    ')}`

  it('has the values that the library gives for the whole text', () => {
    const property = fc.property(list, list, list, (first, second, third) => {
      const text = `x: &a 1\nroutes:\n${first}\n${nested(second)}\n${third}\nafter: *a\n---\n- &a 2\n${first}\n`
      const { documents, diagnostics } = parseManifest('a.yaml', Buffer.from(text))
      expect(diagnostics).to.eql([])
      expect(documents.map(({ value }) => value)).to.eql(
        parseAllDocuments(text).map((it) => it.toJS({ maxAliasCount: -1 })),
      )
    })
    fc.assert(property, { seed: 7, numRuns: 30 })
  })

  it('has a mistake reported at its line, in whichever batch it is', () => {
    for (const line of [2, 64, 65, 66, 130, 200]) {
      const text = Array.from({ length: 200 }, (_, at) => (at + 1 === line ? '- a: b: c' : '- a')).join('\n')
      const { documents, diagnostics } = parseManifest('a.yaml', Buffer.from(`${text}\n---\nfine: 1`))
      expect([diagnostics.map((it) => it.line), documents.map(({ value }) => value)]).to.eql([
        [line],
        [{ fine: 1 }],
      ])
    }
  })
})
