import { expect } from 'chai'
import { describeWith } from '../support/needs.js'
import { blocksOf, PAGES, read } from './pages.js'
import { runPage } from './run-page.js'
import { hasCurl } from './shell.js'

/** These start their own servers, and first-hour.test.js follows them. */
const FIRST_HOUR = ['README.md', 'docs/tutorial.md']
const isExample = ({ language, title }) => title || language === 'console'

describeWith(hasCurl, 'install sh and curl', "The manual's examples", () => {
  for (const page of PAGES.filter((page) => !FIRST_HOUR.includes(page))) {
    if (blocksOf(read(page)).some(isExample)) it(`work as ${page} shows them`, () => runPage(read(page)))
  }

  const fenced = (info, text) => `\`\`\`${info}\n${text}\n\`\`\`\n`
  const routes = (target) => fenced('yaml title="routes.yaml"', `routes: [{ get: /, ${target} }]`)
  const failureOf = (markdown) => runPage(markdown).catch((error) => error.message)

  it('fail on output that differs', async () => {
    const page =
      routes('respond: { text: one two }') + fenced('console', '$ curl localhost:3000/\none … three')
    expect(await failureOf(page)).to.include('printed\none two\n')
  })

  it('fail on a file that does not load, even if a later block replaces it', async () => {
    expect(await failureOf(routes('handler: no.such'))).to.include('UNKNOWN_HANDLER')
    expect(await failureOf(routes('handler: no.such') + routes('respond: {}'))).to.include('UNKNOWN_HANDLER')
  })
})

describe("The manual's manifests and handlers", () => {
  const APP_FILE = /^(routes|models|requests|globalMiddleware|middlewareGroups|fallback|inertia):|^export /m
  const NEEDS_A_BUILD = /^ +vite:/m

  it('all have a title, so that they are loaded', () => {
    const untitled = PAGES.flatMap((page) =>
      blocksOf(read(page))
        .filter(
          ({ language, title, text }) => /^(ya?ml|ts|js)$/.test(language) && !title && APP_FILE.test(text),
        )
        .filter(({ text }) => !NEEDS_A_BUILD.test(text))
        .map(({ text }) => `${page}: ${text.split('\n')[0]}`),
    )
    expect(untitled).to.eql([])
  })
})
