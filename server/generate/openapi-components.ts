import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'
import type { Plan, PlannedRequest, PlannedRoute } from '../plan/plan.js'
import type { RulePart } from '../plan/requests.js'
import type { JsonSchema } from '../validation/rule-schema.js'
import { Identifiers } from './identifiers.js'
import { schemaOfPart, type View } from './request-schema.js'

const text = { type: 'string' }
const object = (properties: JsonSchema): JsonSchema => ({
  type: 'object',
  properties,
  required: Object.keys(properties),
})

const ERROR_SCHEMAS = {
  Error: object({ error: text }),
  Forbidden: object({ message: text }),
  ValidationError: object({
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

  constructor(private readonly plan: Plan) {}

  /** A part's schema in full, and how an operation should cite it. */
  part(
    request: PlannedRequest,
    part: RulePart,
    owner: string,
  ): { schema: unknown; cited: unknown } | undefined {
    const schema = schemaOfPart(request, part, this.#view)
    if (schema === undefined) return undefined
    // A reference inside a user's schema needs that schema to have an address.
    const refersToItself = !request[part] && stringify(schema).includes('"$ref":"#')
    if (!refersToItself && !(request.name && part === 'body')) return { schema, cited: schema }
    const $ref = this.#publish(request, part, request.name ?? owner)
    return { schema: this.schemas[$ref.slice(schemaReference('').length)], cited: { $ref } }
  }

  /** The `security` of a route, from its `bearer` and `jwt`. */
  securityOf({ middleware }: PlannedRoute): Record<string, string[]>[] | undefined {
    const guards = middleware.filter(({ name }) => name === 'bearer' || name === 'jwt')
    if (guards.length === 0) return undefined
    const needs = guards.map(({ name, options }) => {
      const { scheme = 'Bearer', optional } = (isMapping(options) ? options : {}) as {
        scheme?: string
        optional?: unknown
      }
      const isBearer = scheme.toLowerCase() === 'bearer'
      const key = isBearer ? name : `${name}-${scheme.replace(/\W/g, '')}`
      this.securitySchemes[key] = isBearer
        ? { type: 'http', scheme: 'bearer', ...(name === 'jwt' && { bearerFormat: 'JWT' }) }
        : { type: 'apiKey', in: 'header', name: 'Authorization', description: `\`${scheme} <JWT>\`` }
      return { key, optional: optional === true }
    })
    const requirement = (list: typeof needs): Record<string, string[]> =>
      Object.fromEntries(list.map(({ key }) => [key, []]))
    const firm = needs.filter(({ optional }) => !optional)
    return firm.length > 0 ? [requirement(firm)] : [requirement(needs), {}]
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

function rebased(schema: unknown, base: string): unknown {
  if (Array.isArray(schema)) return schema.map((item) => rebased(item, base))
  if (!isMapping(schema)) return schema
  const entries = Object.entries(schema).filter(
    ([key, value]) => !(/^\$(id|schema)$/.test(key) && typeof value === 'string'),
  )
  return Object.fromEntries(
    entries.map(([key, value]) => [
      key,
      key === '$ref' && typeof value === 'string' ? value.replace(/^#(?=\/|$)/, base) : rebased(value, base),
    ]),
  )
}
