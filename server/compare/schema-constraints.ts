import { stringify } from '../json.js'
import { isMapping } from '../manifest/located.js'
import type { JsonSchema } from '../rules/kind.js'
import { dropsUndeclared } from '../validation/schema/shape.js'
import { subschemasOf } from '../validation/schema/subschemas.js'
import type { Constraint } from './constraint.js'

/** Keywords that ask nothing, like any that starts with `x-`. */
const ANNOTATIONS = [
  'title',
  'description',
  'example',
  'examples',
  'deprecated',
  'readOnly',
  'writeOnly',
  '$comment',
  '$schema',
  '$id',
]
const SCHEMA_MAPS = ['properties', 'patternProperties', '$defs', 'definitions']
/** With one of these, a part that is referred to may refuse more and so make the whole refuse less. */
const INVERTING = ['not', 'if', 'oneOf', 'maxContains']
/** With one of these, a member that a `default` fills in can make a request pass. */
const COUNTING = [
  '$ref',
  'allOf',
  'anyOf',
  'minProperties',
  'maxProperties',
  'dependentRequired',
  'dependencies',
  'dependentSchemas',
  ...INVERTING,
]
/** Keywords that declare members for `unevaluatedProperties`, or items for `unevaluatedItems`. */
const EVALUATING = [
  'allOf',
  'anyOf',
  'oneOf',
  'if',
  'then',
  'else',
  'dependentSchemas',
  'additionalProperties',
  'items',
  'contains',
]

/** Only what is sure to refuse more counts as stricter. Any other change to a keyword is a loss. */
export function constraintsOfSchema(root: unknown, subject: string): Constraint[] {
  const keywords = new Set(subschemasOf(root).flatMap(({ schema }) => Object.keys(schema)))
  const has = (names: string[]): boolean => names.some((name) => keywords.has(name))
  const constraints = ofSchema(root, subject, has(COUNTING))
  const isEntangled =
    has(['$ref', '$dynamicRef']) && has([...INVERTING, 'unevaluatedProperties', 'unevaluatedItems'])
  if (!isEntangled) return constraints
  const loss = `${subject} changed, and is too entangled to be compared`
  return [...constraints, { subject, name: 'whole', values: [stringify(root)], loss }]
}

function ofSchema(schema: unknown, subject: string, defaultsCount: boolean): Constraint[] {
  if (!isMapping(schema)) return schema === false ? [{ subject, name: 'false', values: [] }] : []
  const written = Object.entries(schema).flatMap(([name, value]): Constraint[] => {
    if (ANNOTATIONS.includes(name) || name.startsWith('x-')) return []
    if (name === 'required' && Array.isArray(value)) {
      return value.map((key) => ({ subject: `${subject}.${String(key)}`, name, values: [] }))
    }
    if (SCHEMA_MAPS.includes(name)) {
      const mark = name === 'properties' ? '' : `${name}.`
      return Object.entries(value ?? {}).flatMap(([key, inner]) => [
        ...ofSchema(inner, `${subject}.${mark}${key}`, defaultsCount),
        ...ofDefault(inner, `${subject}.${mark}${key}`, {
          isCounted: defaultsCount,
          isRequired: [schema.required].flat().includes(key),
        }),
      ])
    }
    if (name === 'items') return ofSchema(value, `${subject}[${prefixLengthOf(schema) || ''}]`, defaultsCount)
    if (name === 'additionalProperties') return ofSchema(value, `${subject}.*`, defaultsCount)
    return name === 'default' ? [] : ofKeyword(schema, name, subject)
  })
  return [...written, ...impliedBy(schema, subject)]
}

function ofKeyword(schema: JsonSchema, name: string, subject: string): Constraint[] {
  const value = schema[name]
  const isData = name === 'enum' || name === 'const'
  const items: unknown[] = Array.isArray(value) && name !== 'const' ? value : [value]
  const values = items.map((it) => (typeof it === 'string' && !isData ? it : stringify(it)))
  const given = appliesToOneType(name) ? typesOf(schema) : undefined
  const constraint = { subject, name, values, given }
  if (name === 'nullable') return value === true ? [{ ...constraint, effect: 'loosens' }] : []
  return [name === 'minContains' && value === 0 ? { ...constraint, effect: 'loosens' } : constraint]
}

/** Such a keyword asks nothing of a value of another type, so its meaning changes with `type`. */
function appliesToOneType(keyword: string): boolean {
  const isBound = ['min', 'max', 'exclusive'].some((start) => keyword.startsWith(start))
  return isBound || ['multipleOf', 'pattern', 'format'].includes(keyword)
}

function ofDefault(
  schema: unknown,
  subject: string,
  { isRequired, isCounted }: Record<'isRequired' | 'isCounted', boolean>,
): Constraint[] {
  if (!isMapping(schema) || !('default' in schema)) return []
  const constraint = { subject, name: 'default', values: [stringify(schema.default)] }
  // Where members are counted or depend on each other, one more or one less can each make a request pass.
  if (isCounted) return [constraint, { ...constraint, effect: 'loosens', reachesFar: true }]
  return [{ ...constraint, effect: isRequired ? 'loosens' : 'neutral' }]
}

function typesOf({ type }: JsonSchema): string {
  const types = [type].flat().map((it) => (it === 'integer' ? 'number' : it))
  return stringify([...new Set(types)].filter((it) => it !== 'null').sort())
}

function prefixLengthOf({ prefixItems }: JsonSchema): number {
  return Array.isArray(prefixItems) ? prefixItems.length : 0
}

/** What becomes of the members and items that a schema does not name. */
function impliedBy(schema: JsonSchema, subject: string): Constraint[] {
  const implied: Constraint[] = []
  const limits = (keyword: string): boolean => keyword in schema && schema[keyword] !== true
  const keepsOthersOut = schema.additionalProperties === false && !('patternProperties' in schema)
  if (dropsUndeclared(schema) || keepsOthersOut) {
    implied.push({
      subject,
      name: 'closed',
      values: [],
      loss: `${subject} now passes on members that it does not name`,
    })
  }
  if (limits('additionalProperties') || limits('unevaluatedProperties')) {
    const values = [schema.properties, schema.patternProperties].flatMap((it) => Object.keys(it ?? {}))
    implied.push({ subject, name: 'members', values, loss: `${subject} takes other members` })
  }
  if (limits('unevaluatedProperties') || limits('unevaluatedItems')) {
    const values = [stringify([prefixLengthOf(schema), ...EVALUATING.map((keyword) => schema[keyword])])]
    implied.push({ subject, name: 'evaluated', values, loss: `${subject} may take other members or items` })
  }
  return implied
}
