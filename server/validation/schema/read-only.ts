// What `readOnly` means in a request: the member is the server's to set, so a client need not send it and cannot.

import { isMapping } from '../../manifest/located.js'
import { lenientPattern } from '../../routing/patterns.js'
import { timedMatch } from '../../routing/timed-match.js'
import { isRecord } from '../../rules/convert.js'
import type { JsonSchema } from '../../rules/kind.js'
import { branchesOf, itemSchema, memberSchema } from './shape.js'
import { copyOf, subschemasOf } from './subschemas.js'

export function isReadOnly(branches: JsonSchema[]): boolean {
  return branches.some(({ readOnly }) => readOnly === true)
}

export function defaultAmong(branches: JsonSchema[]): unknown {
  return branches.find((branch) => 'default' in branch)?.default
}

/** A copy that requires no such member. OpenAPI lets one schema serve both ways, and requires those of answers only. */
export function withOptionalReadOnly<Schema>(written: Schema): Schema {
  const root = copyOf(written)
  for (const { schema, parent } of subschemasOf(root)) {
    if (!Array.isArray(schema.required)) continue
    const isOneOfAll = [parent?.schema.allOf].flat().includes(schema)
    const branches = branchesOf([isOneOfAll ? parent!.schema : schema], root)
    const isServers = (name: string): boolean => isReadOnly(branchesOf(schemasOfMember(branches, name), root))
    schema.required = schema.required.filter((name) => typeof name !== 'string' || !isServers(name))
  }
  return root
}

/** Drops each member that some part of the schema calls `readOnly`. Its default stands in, if that is wanted. */
export function withoutReadOnly(
  value: unknown,
  schemas: unknown[],
  how: { root: unknown; fillsDefaults: boolean },
): unknown {
  const branches = branchesOf(schemas, how.root, conditionalPartsOf)
  if (branches.length === 0) return value
  if (Array.isArray(value)) {
    return value.map((item, index) =>
      withoutReadOnly(
        item,
        branches.map((it) => itemSchema(it, index)),
        how,
      ),
    )
  }
  if (!isRecord(value)) return value
  const members = Object.entries(value).map(([key, member]) => {
    const own = schemasOfMember(branches, declaredSpellingOf(key, branches))
    const parts = branchesOf(own, how.root, conditionalPartsOf)
    if (!isReadOnly(parts)) return [key, withoutReadOnly(member, own, how)]
    return [key, how.fillsDefaults ? structuredClone(defaultAmong(parts)) : undefined]
  })
  return Object.fromEntries(members.filter(([, member]) => member !== undefined))
}

function conditionalPartsOf(schema: JsonSchema): unknown[] {
  return [schema.then, schema.else, ...Object.values(schema.dependentSchemas ?? {})]
}

/** An open schema lets `IS_ADMIN` through, which SQLite and MySQL take for the column `is_admin`. */
function declaredSpellingOf(key: string, branches: JsonSchema[]): string {
  const names = branches.flatMap(({ properties }) => (isMapping(properties) ? Object.keys(properties) : []))
  if (names.includes(key)) return key
  return names.find((name) => name.toLowerCase() === key.toLowerCase()) ?? key
}

function schemasOfMember(branches: JsonSchema[], key: string): unknown[] {
  return branches.flatMap((it) => [memberSchema(it, key), ...schemasByPattern(it, key)])
}

/** A pattern that takes too long counts as matching. */
function schemasByPattern({ patternProperties = {} }: JsonSchema, key: string): unknown[] {
  return Object.entries(patternProperties as JsonSchema).flatMap(([pattern, schema]) =>
    timedMatch(lenientPattern(pattern, ''))(key) === false ? [] : [schema],
  )
}
