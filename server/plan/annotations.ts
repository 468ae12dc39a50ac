// What describes a route without changing it: tags, texts and responses.

import type { ResponsesEntry } from '../../schemas/responses.js'
import type { RouteEntry } from '../../schemas/routes.js'
import { messageOf, type Report } from '../diagnostics/report.js'
import { lazyLoader } from '../lazy.js'
import { hasPlaceholder } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import { soleKey } from '../manifest/shape.js'
import type { Annotations, Plan, PlannedResponse, PlannedRoute, PlannedSchema } from '../planned.js'
import type { SchemaCompiler } from '../validation/schema/compiler.js'
import { withPlainReferences } from '../validation/schema/references.js'
import { copyOf, subschemasOf } from '../validation/schema/subschemas.js'
import { modelNamed, referenceAt } from './models.js'

type Schema = PlannedSchema['schema']
type CompilerModule = typeof import('../validation/schema/compiler.js')

export const NO_ANNOTATIONS: Annotations = { tags: [] }

const STATUS = /^([2-5]\d\d|default)$/
const CONTENT_TYPE = /^[\w.+*-]+\/[\w.+*-]+\s*(;.*)?$/

const load = lazyLoader(import.meta.url)
const compilers = new WeakMap<Plan, SchemaCompiler>()
/** By the schema as it was parsed, which an alias shares, and so does a reload that leaves its file alone. */
const plannedSchemas = new WeakMap<object, Schema>()

/** Tags add up, and the innermost text wins. Routes that add nothing share their group's object. */
export function planAnnotations(
  entry: Located<Pick<RouteEntry, keyof Annotations>>,
  outer: Annotations,
): Annotations {
  const [tags, description, deprecated] = [
    entry.get('tags'),
    entry.get('description'),
    entry.get('deprecated'),
  ]
  if (!tags && !description && !deprecated) return outer
  return {
    tags: [...new Set(outer.tags.concat(tags?.value ?? []))],
    description: description?.value ?? outer.description,
    deprecated: deprecated?.value ?? outer.deprecated,
  }
}

export function planResponses(
  node: Located<ResponsesEntry> | undefined,
  { plan, report }: { plan: Plan; report: Report },
): PlannedRoute['responses'] {
  if (!node) return undefined
  const responses = node.entries().map(([status, response]): [string, PlannedResponse] => {
    if (!STATUS.test(status)) {
      report.error(
        'BAD_VALUE',
        response.keySource,
        `\`${status}\` is no status from 200 to 599, nor \`default\``,
      )
    }
    return [status, planResponse(response, plan, report)]
  })
  return Object.fromEntries(responses)
}

function planResponse(entry: Located<ResponsesEntry[string]>, plan: Plan, report: Report): PlannedResponse {
  const { type, schema, description } = entry.value
  const common = { description, source: entry.keySource }
  if (type !== undefined && !CONTENT_TYPE.test(type)) {
    report.error(
      'BAD_VALUE',
      entry.get('type')!.source,
      `\`${type}\` is no content type such as \`text/csv\``,
    )
  }
  // A schema may come with a type of its own, such as `application/problem+json`.
  const kind = soleKey(
    entry,
    ['model', 'list', 'page', schema === undefined ? 'type' : 'schema'],
    'body',
    report,
  )
  if (kind === 'model' || kind === 'list' || kind === 'page') {
    const model = referenceAt(entry.get(kind)!)
    modelNamed(model, plan, report)
    return { kind, model: model.name, include: [], ...common }
  }
  if (schema !== undefined) {
    return { kind: 'schema', schema: planSchema(entry.get('schema')!, plan, report), type, ...common }
  }
  return type === undefined ? { kind: 'empty', ...common } : { kind: 'type', type, ...common }
}

/** With plain references and without placeholders, as OpenAPI, the types and the check all need it. */
function planSchema({ value, source }: Located<Schema>, plan: Plan, report: Report): Schema {
  if (typeof value === 'boolean') return value
  if (plannedSchemas.has(value)) return plannedSchemas.get(value)!
  if (!compilers.has(plan)) {
    compilers.set(plan, new (load<CompilerModule>('../validation/schema/compiler.js').SchemaCompiler)())
  }
  try {
    const known = withoutPlaceholders(value)
    compilers.get(plan)!.compile(known, new Set())
    plannedSchemas.set(value, withPlainReferences(known))
    return plannedSchemas.get(value)!
  } catch (error) {
    report.error('BAD_SCHEMA', source, `this is not valid JSON Schema: ${messageOf(error)}`)
    return true
  }
}

/** No description may hold an environment value, so a keyword that needs one says nothing. */
function withoutPlaceholders(written: Schema): Schema {
  const copy = copyOf(written)
  for (const { schema } of subschemasOf(copy)) {
    for (const [keyword, value] of Object.entries(schema)) {
      if ([value].flat().some(hasPlaceholder)) delete schema[keyword]
    }
  }
  return copy
}
