import { documentSchema, type ManifestDocument } from '../../schemas/manifest.js'
import { cite, type Report } from '../diagnostics/report.js'
import type { Located } from '../manifest/located.js'
import { checkShape } from '../manifest/shape.js'

/** The top level of all documents, merged. */
export class Declarations {
  readonly documents: Located<ManifestDocument>[]

  constructor(
    documents: Located[],
    private readonly report: Report,
    schema: object = documentSchema,
  ) {
    this.documents = documents.flatMap(
      (document) => checkShape<ManifestDocument>(document, schema, 'a manifest', report) ?? [],
    )
  }

  /** A key that may stand once in an app. */
  single(key: 'globalMiddleware' | 'fallback' | 'inertia' | 'auth' | 'session'): Located | undefined {
    const [first, ...others] = this.documents.flatMap((document) => document.get(key) ?? [])
    for (const { keySource } of others) {
      const message = `\`${key}\` may stand once in an app, and is already at ${cite(first!.keySource)}`
      this.report.error('DUPLICATE_DECLARATION', keySource, message)
    }
    return first
  }

  /** The entries of a mapping to which every document may add. */
  named(key: 'middlewareGroups' | 'models' | 'requests' | 'rules' | 'policies'): Map<string, Located> {
    const named = new Map<string, Located>()
    for (const [name, node] of this.documents.flatMap((it) => (it as Located).get(key)?.entries() ?? [])) {
      const first = named.get(name)
      if (!first) named.set(name, node)
      else {
        const message = `\`${name}\` is already declared under \`${key}\` at ${cite(first.keySource)}`
        this.report.error('DUPLICATE_DECLARATION', node.keySource, message)
      }
    }
    return named
  }
}
