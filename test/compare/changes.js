import { expect } from 'chai'
import { diffPlans, summarise } from '#server/compare/diff.js'
import { Layout } from '#server/manifest/layout.js'
import { Loader } from '#server/release/loader.js'
import { makeFolder } from '../support/files.js'

export async function changesOf(...manifests) {
  const snapshots = await Promise.all(
    manifests.map((text) => new Loader(new Layout({ dir: makeFolder(text) })).readPlan()),
  )
  expect(snapshots.flatMap(({ report }) => report.diagnostics)).to.eql([])
  return summarise(await diffPlans(...snapshots.map(({ plan }) => plan)))
}

export const weakeningsOf = async (...manifests) =>
  (await changesOf(...manifests)).filter(({ kind }) => kind === 'weakened').map(({ text }) => text)
