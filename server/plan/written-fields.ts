import { Report } from '../diagnostics/report.js'
import { isMapping } from '../manifest/located.js'
import type { PlannedRequest, PlannedSchema, WrittenField } from '../planned.js'
import { fieldTree } from '../rules/field-tree.js'
import { ruleOf } from '../rules/field.js'
import { defaultAmong, isReadOnly } from '../validation/schema/read-only.js'
import { branchesOf } from '../validation/schema/shape.js'

/** The members of the body that a request declares, which are all that a model resource writes. */
export function writtenFieldsOf({ body, bodySchema, source }: PlannedRequest): WrittenField[] {
  if (bodySchema) return propertiesOf(bodySchema)
  const { children } = fieldTree(body ?? [], source, new Report())
  const isConfirmation = (name: string): boolean => {
    const confirmed = name.endsWith('_confirmation') && children.get(name.slice(0, -'_confirmation'.length))
    return !!confirmed && ruleOf(confirmed, 'confirmed') !== undefined
  }
  return [...children]
    .filter(([name, field]) => !isConfirmation(name) && !ruleOf(field, 'prohibited'))
    .map(([name, field]) => ({
      name,
      source: field.source,
      holds: holdingOf([field.type]),
      isPresent: !!ruleOf(field, 'present'),
    }))
}

/** A schema may let other members through, and those are not written. Of one that is `readOnly`, only its default is. */
function propertiesOf({ schema, source }: PlannedSchema): WrittenField[] {
  const properties = isMapping(schema) && isMapping(schema.properties) ? schema.properties : {}
  const isWritable = ([, member]: [string, unknown]): boolean => {
    const branches = branchesOf([member], schema)
    return !isReadOnly(branches) || defaultAmong(branches) !== undefined
  }
  return Object.entries(properties)
    .filter(isWritable)
    .map(([name, member]) => ({
      name,
      source,
      holds: holdingOf(isMapping(member) ? [member.type].flat() : []),
    }))
}

function holdingOf(types: unknown[]): WrittenField['holds'] {
  if (types.includes('file')) return 'file'
  return types.includes('array') || types.includes('object') ? 'structure' : 'value'
}
