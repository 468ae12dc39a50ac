import type { ErrorObject, ValidateFunction } from 'ajv/dist/2020.js'
import { pathOf } from '../../diagnostics/schema-problems.js'
import { isMapping } from '../../manifest/located.js'
import type { PlannedSchema } from '../../planned.js'
import { customMessage, sentence, type Messages } from '../messages.js'
import type { Run } from '../run.js'
import { EXACT_ENUM, PatternTooSlow } from './keywords.js'
import { isReadOnly, withoutReadOnly } from './read-only.js'
import { convertText, declaredOnly } from './shape.js'
import { subschemasOf } from './subschemas.js'

/** Listing every error of more values than this could take more memory than the body did. */
const MOST_VALUES_LISTED = 5000
/** Listing errors tries every branch of a recursive schema, which multiplies at each level. */
const DEEPEST_LISTED = 10
const UNACCEPTED = 'is not in an accepted form'

interface Validators {
  /** Stops at the first error. */
  quick: ValidateFunction
  thorough: () => ValidateFunction
}

/** Checks a body or a query against a JSON Schema. */
export class SchemaReader {
  readonly #hasReadOnly: boolean

  constructor(
    private readonly schema: PlannedSchema['schema'],
    /** Those that hold an environment value, which no message may repeat. */
    private readonly secretKeywords: ReadonlySet<string>,
    private readonly validators: Validators,
  ) {
    this.#hasReadOnly = isReadOnly(subschemasOf(schema).map((part) => part.schema))
  }

  readRoot(sent: unknown, name: string, messages: Messages, run: Run): unknown {
    const { schema } = this
    const absent = isMapping(schema) && (schema.type === 'object' || schema.properties) ? {} : undefined
    const typed = run.inForm && sent !== undefined ? convertText(sent, [schema], schema) : sent
    const data = sent === undefined ? absent : typed
    const errors = this.#errorsIn(data)
    if (!errors) {
      const declared = declaredOnly(data, schema, schema)
      const how = { root: schema, fillsDefaults: run.write?.action !== 'update' }
      return this.#hasReadOnly ? withoutReadOnly(declared, [schema], how) : declared
    }

    for (const error of errors) {
      if (run.full) break
      // The alternatives are summed up by the error of their `anyOf` or `oneOf`.
      if (error.keyword === 'if' || /\/(anyOf|oneOf)\/\d/.test(error.schemaPath)) continue
      const { additionalProperty, unevaluatedProperty, missingProperty } = error.params as Record<
        string,
        string
      >
      const isSecret = this.secretKeywords.has(error.keyword)
      const member = additionalProperty ?? unevaluatedProperty ?? (isSecret ? undefined : missingProperty)
      const key =
        pathOf(error)
          .concat(member ?? [])
          .join('.') || name
      const keyword = error.keyword === EXACT_ENUM ? 'enum' : error.keyword
      const written = customMessage(messages, key, key.replace(/(?<=^|\.)\d+(?=\.|$)/g, '*'), [keyword])
      run.fail(key, keyword, written ?? sentence(key, isSecret ? UNACCEPTED : predicateOf(error)))
    }
    if (run.failures.length === 0 && !run.wanted) run.fail(name, 'schema', sentence(name, UNACCEPTED))
    return undefined
  }

  #errorsIn(data: unknown): ErrorObject[] | undefined {
    const { quick, thorough } = this.validators
    let errors: ErrorObject[] = []
    try {
      if (quick(data)) return undefined
      errors = quick.errors ?? []
      const lister = countValues(data) > MOST_VALUES_LISTED ? undefined : thorough()
      return lister && !lister(data) ? lister.errors! : errors
    } catch (error) {
      // To compare an object with a `const` or `enum`, ajv calls its `valueOf`, which a client can replace.
      if (error instanceof TypeError || error instanceof PatternTooSlow) return errors
      throw error
    }
  }
}

function countValues(data: unknown, depth = 0): number {
  if (typeof data !== 'object' || data === null) return 1
  if (depth > DEEPEST_LISTED) return Infinity
  return Object.values(data).reduce((count: number, member) => count + countValues(member, depth + 1), 1)
}

export function predicateOf({ keyword, params, message = 'is invalid' }: ErrorObject): string {
  if (keyword === 'required' || keyword === 'dependentRequired') return 'is required'
  if (/^(additional|unevaluated)Properties$|^false schema$/.test(keyword)) return 'is not allowed'
  if (keyword === 'enum') {
    return `must be one of: ${(params.allowedValues as unknown[]).map((it) => JSON.stringify(it)).join(', ')}`
  }
  if (keyword === 'type') return `must be of type ${[params.type].flat().join(' or ')}`
  if (keyword === 'uniqueItems') return 'must not have an item twice'
  if (keyword === 'format') return `must be a valid ${String(params.format)}`
  if (keyword === 'const') return `must be ${JSON.stringify(params.allowedValue)}`
  if (['anyOf', 'oneOf', 'not', 'pattern', EXACT_ENUM].includes(keyword)) return UNACCEPTED
  const bounds: Record<string, string> = {
    '<=': 'at most',
    '>=': 'at least',
    '<': 'less than',
    '>': 'more than',
  }
  return message.replace('must NOT', 'must not').replace(/[<>]=?/, (sign) => bounds[sign]!)
}
