import { addDemand, copyOf, subschemasOf, type Subschema } from './subschemas.js'

/** What a schema without an `$id` is taken to have, so that relative ones can be resolved. */
const UNNAMED = 'schema://waybill/'
const NAMING_KEYWORDS = ['$id', '$anchor', '$dynamicAnchor']

/** A `$dynamicRef` whose target would depend on the way by which validation came to it. */
export class AmbiguousReference extends Error {}

/**
 * A copy in which each reference to a part of the schema is a plain pointer such as `#/$defs/tag`, and no part
 * has a name of its own. Validation, conversion, types and OpenAPI then all have just that one kind to follow.
 */
export function withPlainReferences<T>(written: T): T {
  const root = copyOf(written)
  const parts = subschemasOf(root)
  const addresses = new Addresses(parts)
  for (const part of parts) {
    const { schema } = part
    if (typeof schema.$ref === 'string') schema.$ref = addresses.pointerTo(schema.$ref, part) ?? schema.$ref
    if (typeof schema.$dynamicRef !== 'string') continue
    addDemand(schema, { $ref: addresses.dynamicPointerTo(schema.$dynamicRef, part) ?? schema.$dynamicRef })
    delete schema.$dynamicRef
  }
  for (const { schema } of parts) {
    for (const keyword of NAMING_KEYWORDS) {
      if (typeof schema[keyword] === 'string') delete schema[keyword]
    }
  }
  return root
}

/** The URLs that `$id`s and anchors give to the parts of a schema. */
class Addresses {
  readonly #bases = new Map<Subschema | undefined, string>([[undefined, UNNAMED]])
  readonly #parts = new Map<string, Subschema>()

  constructor(private readonly all: Subschema[]) {
    for (const part of all) {
      const { $id, $anchor, $dynamicAnchor } = part.schema
      const outer = this.#bases.get(part.parent)!
      // Before 2019, an anchor was an `$id` with a fragment.
      const [base, fragment] = typeof $id === 'string' ? resolved($id, outer) : [outer, '']
      this.#bases.set(part, base)
      if (!this.#parts.has(`${base}#`)) this.#parts.set(`${base}#`, part)
      for (const name of [fragment, $anchor, $dynamicAnchor]) {
        if (name) this.#parts.set(`${base}#${String(name)}`, part)
      }
    }
  }

  /** Nothing for a reference that leads outside the schema. */
  pointerTo(reference: string, from: Subschema): string | undefined {
    const [base, fragment] = resolved(reference, this.#bases.get(from)!)
    if (!fragment.startsWith('/')) return this.#parts.get(`${base}#${fragment}`)?.pointer
    const resource = this.#parts.get(`${base}#`)
    return resource && resource.pointer + fragment
  }

  /** Of several `$dynamicAnchor`s of one name, the outermost that validation has passed wins. */
  dynamicPointerTo(reference: string, from: Subschema): string | undefined {
    const [base, name] = resolved(reference, this.#bases.get(from)!)
    if (this.#parts.get(`${base}#${name}`)?.schema.$dynamicAnchor !== name) {
      return this.pointerTo(reference, from)
    }
    const candidates = this.all.filter(({ schema }) => schema.$dynamicAnchor === name)
    const ofRoot = candidates.find((part) => this.#bases.get(part) === this.#bases.get(this.all[0]))
    if (ofRoot || candidates.length === 1) return (ofRoot ?? candidates[0]!).pointer
    throw new AmbiguousReference(
      `\`$dynamicRef\` may lead to several \`$dynamicAnchor\`s, which is not supported; write \`$ref\``,
    )
  }
}

function resolved(reference: string, base: string): [base: string, fragment: string] {
  const [address = '', fragment = ''] = reference.split(/#(.*)/s)
  return [address === '' ? base : (URL.parse(address, base)?.href ?? address), fragment]
}
