import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'
import type { RulePart } from '../plan/requests.js'
import type { Plan, PlannedRequest } from '../planned.js'
import type { JsonSchema } from '../rules/kind.js'
import { Identifiers } from './identifiers.js'
import { schemaOfPart, type View } from './request-schema.js'
import { objectOf, schemaOfRow } from './row-schema.js'
import type { Tables } from './tables.js'

const text = { type: 'string' }

const ERROR_SCHEMAS = {
  Error: objectOf({ error: text }),
  Forbidden: objectOf({ message: text }),
  ValidationError: objectOf({
    message: text,
    errors: { type: 'object', additionalProperties: { type: 'array', items: text } },
  }),
}

export function schemaReference(name: string): string {
  return `#/components/schemas/${name}`
}

/** The schemas and security schemes that operations refer to, collected as they are needed. */
export class Components {
  readonly schemas: Record<string, unknown> = { ...ERROR_SCHEMAS }
  readonly securitySchemes: Record<string, unknown> = {}
  readonly #identifiers = new Identifiers(Object.keys(ERROR_SCHEMAS))
  readonly #view: View = {
    side: 'sent',
    referenceTo: (name) => this.#publish(this.plan.requests.get(name)!, 'body', name),
  }

  constructor(
    readonly plan: Plan,
    readonly tables: Tables,
  ) {}

  /** A reference to the schema of a model's row. */
  row(model: string): JsonSchema {
    // A request keeps its name, by which generated clients know it.
    const isTaken = [...this.plan.requests.keys()].some((name) => name.toLowerCase() === model.toLowerCase())
    const identifier = this.#identifiers.for(isTaken ? `${model} row` : model, this.plan.models.get(model))
    this.schemas[identifier] ??= schemaOfRow(this.tables.get(model))
    return { $ref: schemaReference(identifier) }
  }

  /** How an operation should cite a schema that a user wrote for a response. */
  written(schema: JsonSchema | boolean, name: string): JsonSchema {
    // Many tools know no `true` or `false` in this place.
    if (typeof schema === 'boolean') return schema ? {} : { not: {} }
    if (!hasOwnReferences(schema)) return schema
    const identifier = this.#identifiers.for(name, schema)
    this.schemas[identifier] ??= rebased(schema, schemaReference(identifier))
    return { $ref: schemaReference(identifier) }
  }

  /** A part's schema in full, and how an operation should cite it. */
  part(
    request: PlannedRequest,
    part: RulePart,
    owner: string,
  ): { schema: unknown; cited: unknown } | undefined {
    const schema = schemaOfPart(request, part, this.#view)
    if (schema === undefined) return undefined
    const refersToItself = !request[part] && hasOwnReferences(schema)
    if (!refersToItself && !(request.name && part === 'body')) return { schema, cited: schema }
    const $ref = this.#publish(request, part, request.name ?? owner)
    return { schema: this.schemas[$ref.slice(schemaReference('').length)], cited: { $ref } }
  }

  #publish(request: PlannedRequest, part: RulePart, name: string): string {
    const identifier = this.#identifiers.for(
      part === 'body' ? name : `${name} ${part}`,
      request[part] ?? request[part === 'body' ? 'bodySchema' : 'querySchema'],
    )
    if (!Object.hasOwn(this.schemas, identifier)) {
      // Taken first, for a request that nests itself.
      this.schemas[identifier] = true
      const schema = schemaOfPart(request, part, this.#view)
      this.schemas[identifier] = request[part] ? schema : rebased(schema, schemaReference(identifier))
    }
    return schemaReference(identifier)
  }
}

/** A reference inside a user's schema needs that schema to have an address. */
function hasOwnReferences(schema: unknown): boolean {
  return stringify(schema).includes('"$ref":"#')
}

function rebased(schema: unknown, base: string): unknown {
  if (Array.isArray(schema)) return schema.map((item) => rebased(item, base))
  if (!isMapping(schema)) return schema
  const entries = Object.entries(schema).filter(
    ([key, value]) => !(['$id', '$schema'].includes(key) && typeof value === 'string'),
  )
  return Object.fromEntries(
    entries.map(([key, value]) => [
      key,
      key === '$ref' && typeof value === 'string' ? value.replace(/^#(?=\/|$)/, base) : rebased(value, base),
    ]),
  )
}
