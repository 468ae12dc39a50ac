import type { Plan } from '../planned.js'
import { Identifiers } from '../describe/identifiers.js'
import { schemaOfPart } from '../describe/request-schema.js'
import { withOptionalReadOnly } from '../validation/schema/read-only.js'
import { clientUrls } from './client-urls.js'
import { declaration, TYPE_REFERENCE, typeOfSchema } from './schema-type.js'
import { GENERATED } from './server-types.js'

/** A module for the browser: an interface for each named request, and a typed URL builder. It imports nothing. */
export function clientTypes(plan: Plan, basePath: string): string {
  const identifiers = new Identifiers([
    'RouteName',
    'RouteParams',
    'Query',
    'File',
    'Date',
    'Array',
    'Record',
    'Object',
    'String',
    'Error',
  ])
  const view = {
    side: 'sent' as const,
    referenceTo: (name: string) => TYPE_REFERENCE + identifiers.for(name),
  }
  const requests = [...plan.requests].map(([name, request]) => {
    const schema = schemaOfPart(request, 'body', view) ??
      schemaOfPart(request, 'query', view) ?? { properties: {} }
    const style = { file: 'File', defaultsApply: false, hasNotes: request.body !== undefined }
    return `export ${declaration(identifiers.for(name), typeOfSchema(withOptionalReadOnly(schema), style))}`
  })
  return `${[GENERATED, ...requests, ...clientUrls(plan.routes, basePath)].join('\n\n')}\n`
}
