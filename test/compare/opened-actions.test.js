import { expect } from 'chai'
import { diffPlans, summarise } from '#server/compare/diff.js'
import { Layout } from '#server/manifest/layout.js'
import { Loader } from '#server/release/loader.js'
import { makeFolder } from '../support/files.js'

const GUARD = 'middleware: { bearer: { tokens: a } }'

/** An open write is warned of, so this allows warnings. */
async function planOf(keys) {
  const routes = keys ? `{ resource: /posts, model: post, ${keys} }` : ''
  const dir = makeFolder(`models: { post: { table: posts } }\nroutes: [${routes}]`)
  const { plan, report } = await new Loader(new Layout({ dir })).readPlan()
  expect(report.failed).to.equal(false)
  return plan
}

async function weakenings(before, after) {
  const changes = summarise(await diffPlans(await planOf(before), await planOf(after)))
  return changes.filter(({ kind }) => kind === 'weakened').map(({ text }) => text)
}

describe("a new action of a model's resource", () => {
  it('is a weakening if it lets anyone write, or read what was guarded', async () => {
    expect(await weakenings('only: index', 'only: [index, destroy]')).to.eql([
      'DELETE /posts/{post}: now lets anyone call `destroy` of `post`',
    ])
    const guarded = `actions: { index: { ${GUARD} } }`
    expect(await weakenings(`only: index, ${guarded}`, `only: [index, show], ${guarded}`)).to.eql([
      'GET /posts/{post}: now lets anyone call `show` of `post`',
    ])
  })

  it('is none if it is guarded, reads what was open, or is the first of its model', async () => {
    for (const [before, after] of [
      ['only: index', `only: [index, destroy], actions: { destroy: { ${GUARD} } }`],
      ['only: index', 'only: [index, show]'],
      [undefined, 'only: [index, destroy]'],
    ]) {
      expect(await weakenings(before, after), after).to.eql([])
    }
  })
})
