import type { FromSchema } from 'json-schema-to-ts'
import { authorizeSchema, authSchema, conditionSchema, sessionSchema } from './accounts.js'
import { builtInSchemas } from './built-ins.js'
import { inertiaSchema, modelSchema } from './declarations.js'
import { policiesSchema, policySchema } from './policies.js'
import { requestSchema, ruleMappingSchema, rulesSchema } from './requests.js'
import {
  fallbackSchema,
  groupSchema,
  includeSchema,
  middlewareSchema,
  resourceSchema,
  routeSchema,
  routesSchema,
} from './routes.js'
import { stepSchema, testSchema } from './tests.js'

/**
 * One YAML document. Its lists and mappings are open here and checked entry by entry, so that one
 * bad entry hides no other; `manifestSchema` joins the pieces for editors.
 */
export const documentSchema = {
  type: 'object',
  additionalProperties: false,
  patternProperties: { '^x-': { description: 'Ignored by Waybill: a home for YAML anchors.' } },
  properties: {
    version: { description: 'The version of the manifest format.', enum: [1, '1'] },
    globalMiddleware: {
      ...middlewareSchema,
      description: 'Middleware for every request, also those that match no route. Once in an app.',
    },
    middlewareGroups: {
      description: 'Named lists of middleware, usable wherever a middleware is.',
      type: ['object', 'null'],
      additionalProperties: middlewareSchema,
    },
    models: { description: 'Database tables, by the name that binds them.', type: ['object', 'null'] },
    requests: { description: 'Named sets of validation rules.', type: ['object', 'null'] },
    rules: {
      description: 'Names of your own for rules, usable wherever a rule is.',
      type: ['object', 'null'],
    },
    routes: routesSchema,
    fallback: { description: 'What answers when no route has the path. Once in an app.', type: 'object' },
    inertia: { description: 'Settings for Inertia.js pages. Once in an app.', type: ['object', 'null'] },
    auth: { description: 'Which model the users are. Once in an app.', type: 'object' },
    session: { description: 'Settings for sessions. Once in an app.', type: ['object', 'null'] },
    policies: policiesSchema,
    tests: {
      description: 'Requests, and what must come back. `waybill test` runs them.',
      type: ['array', 'null'],
    },
  },
} as const

/** A document of the file that `--policies` names. */
export const policyDocumentSchema = {
  ...documentSchema,
  required: ['policies'],
  properties: { version: documentSchema.properties.version, policies: { type: 'object' } },
} as const

const entries = { ...routesSchema, items: { $ref: '#/definitions/entry' } }
const steps = { ...testSchema.properties.steps, items: stepSchema }
const top = documentSchema.properties
const having = (key: string): object => ({ type: 'object', required: [key] })

const wholeSchema = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  title: 'Waybill manifest',
  ...documentSchema,
  type: ['object', 'null'],
  properties: {
    ...top,
    models: { ...top.models, additionalProperties: modelSchema },
    requests: { ...top.requests, additionalProperties: requestSchema },
    rules: { ...top.rules, additionalProperties: rulesSchema },
    routes: entries,
    fallback: { ...top.fallback, ...fallbackSchema },
    inertia: { ...top.inertia, ...inertiaSchema },
    auth: { ...top.auth, ...authSchema },
    session: { ...top.session, ...sessionSchema },
    policies: { ...top.policies, additionalProperties: policySchema },
    tests: { ...top.tests, items: { ...testSchema, properties: { ...testSchema.properties, steps } } },
  },
  definitions: {
    entry: {
      if: having('group'),
      then: {
        ...groupSchema,
        properties: { ...groupSchema.properties, routes: { ...entries, type: 'array' } },
      },
      else: {
        if: having('resource'),
        then: { ...resourceSchema, anyOf: ['handler', 'model', 'actions'].map(having) },
        else: { if: having('include'), then: includeSchema, else: routeSchema },
      },
    },
  },
}

/** Only hints: an option may be a placeholder, and the app's middleware may shadow a built-in. */
const builtInHints = Object.fromEntries(
  Object.entries(builtInSchemas).map(([name, schema]) => [
    name,
    { description: schema.description, anyOf: [schema, {}] },
  ]),
)

const AUTHORIZE = { $ref: '#/definitions/authorize' }
const authorize = {
  ...conditionSchema,
  ...authorizeSchema,
  items: AUTHORIZE,
  properties: {
    ...conditionSchema.properties,
    anyOf: { ...conditionSchema.properties.anyOf, items: AUTHORIZE },
  },
}

/** The whole format, as published in `manifest.schema.json`. */
export const manifestSchema: unknown = JSON.parse(
  JSON.stringify(wholeSchema),
  (key, value: { title?: string } | null) => {
    if (key === 'definitions') {
      return { ...value, authorize, rule: ruleMappingSchema, builtIns: { properties: builtInHints } }
    }
    if (value?.title === rulesSchema.items.title) return { ...value, allOf: [{ $ref: '#/definitions/rule' }] }
    if (value?.title === authorizeSchema.title) return { ...value, allOf: [AUTHORIZE] }
    return value?.title === middlewareSchema.title
      ? { ...value, allOf: [{ $ref: '#/definitions/builtIns' }] }
      : value
  },
)

export type ManifestDocument = FromSchema<typeof documentSchema>
