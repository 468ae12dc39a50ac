import { RULE_PARTS } from '../plan/requests.js'
import type { Plan, PlannedParam, PlannedRequest, PlannedSchema } from '../planned.js'
import type { Constraint } from './constraint.js'
import { constraintsOfFields } from './field-constraints.js'
import type { Entry } from './pairing.js'
import { constraintsOfSchema } from './schema-constraints.js'

/** The rules, schemas and parameter types of a route as one flat list, with nested requests written out. */
export function constraintsOf({ request, params = [] }: Entry, plan: Pick<Plan, 'requests'>): Constraint[] {
  return [...params.flatMap(constraintsOfParam), ...(request ? constraintsOfRequest(request, plan) : [])]
}

function constraintsOfParam({ name, type, pattern, binding }: PlannedParam): Constraint[] {
  const of = (rule: string, ...values: string[]): Constraint => ({ subject: `{${name}}`, name: rule, values })
  const scopes = Object.entries(binding?.scope ?? {}).map(([column, param]) =>
    of('scope', `${column}={${param}}`),
  )
  return [
    ...(type === 'string' ? [] : [of(type)]),
    ...(pattern === undefined ? [] : [of('pattern', pattern)]),
    ...(binding ? [of('model', binding.model), ...scopes] : []),
  ]
}

function constraintsOfRequest(request: PlannedRequest, plan: Pick<Plan, 'requests'>): Constraint[] {
  return [
    ...RULE_PARTS.flatMap((part) => constraintsOfFields(request[part], part, plan, [request])),
    ...constraintsOfSchema(request.bodySchema?.schema, 'bodySchema'),
    ...constraintsOfSchema(request.querySchema?.schema, 'querySchema'),
  ]
}

/** Many policies may ask about one schema. */
const schemaVerdicts = new WeakMap<PlannedSchema, boolean>()

/** Whether the request has rules for the body, or a schema for it that asks anything. */
export function validatesBody({ body, bodySchema }: PlannedRequest): boolean {
  if (!bodySchema) return body !== undefined && body.length > 0
  if (!schemaVerdicts.has(bodySchema)) {
    const { schema } = bodySchema
    const hasType = typeof schema === 'object' && 'type' in schema
    schemaVerdicts.set(
      bodySchema,
      hasType || constraintsOfSchema(schema, 'bodySchema').some(({ effect }) => !effect),
    )
  }
  return schemaVerdicts.get(bodySchema)!
}
