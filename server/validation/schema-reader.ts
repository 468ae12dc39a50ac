import addFormats from 'ajv-formats'
import { Ajv2020, type ErrorObject, type ValidateFunction } from 'ajv/dist/2020.js'
import { pathOf } from '../diagnostics/schema-problems.js'
import { isMapping } from '../manifest/located.js'
import type { PlannedSchema } from '../plan/plan.js'
import { regExp } from './checks.js'
import { RULE_FORMATS } from './formats.js'
import { customMessage, sentence, type Messages } from './messages.js'
import { convertText, declaredOnly } from './schema-shape.js'
import type { Run } from './run.js'

type Schema = PlannedSchema['schema']

/** Listing every error of more values than this could take more memory than the body did. */
const MOST_VALUES_LISTED = 5000
/** Listing errors tries every branch of a recursive schema, which multiplies at each level. */
const DEEPEST_LISTED = 10
/** OpenAPI's annotations, which schemas are often copied with. */
const ANNOTATION = /^unknown keyword: "(x-.*|example|xml|externalDocs|discriminator)"$/

/** Compiles the JSON Schemas that users write. */
export class SchemaCompiler {
  readonly #complaints: string[] = []
  readonly #quick = this.#createAjv(false)
  #thorough: Ajv2020 | undefined

  /** Throws an error that says in plain words what is wrong with the schema. */
  compile(schema: Schema): SchemaReader {
    if (!this.#quick.validateSchema(schema)) {
      const [error] = this.#quick.errors!
      throw new Error(`\`${pathOf(error!).join('.')}\` ${predicateOf(error!)}`)
    }
    if (isMapping(schema) && schema.$async) throw new Error('`$async` is not supported')
    this.#complaints.length = 0
    const validate = compileAlone(this.#quick, schema)
    const complaint = this.#complaints.find((text) => !ANNOTATION.test(text))
    if (complaint) throw new Error(complaint)
    let thorough: ValidateFunction | undefined
    return new SchemaReader(
      schema,
      validate,
      () => (thorough ??= compileAlone((this.#thorough ??= this.#createAjv(true)), schema)),
    )
  }

  #createAjv(allErrors: boolean): Ajv2020 {
    const note = (text: unknown): void => {
      const complaint = /unknown (keyword: |format )".*?"/.exec(String(text))?.[0]
      if (complaint && !allErrors) this.#complaints.push(complaint)
    }
    const ajv = new Ajv2020({
      allErrors,
      strictSchema: 'log',
      strictTypes: false,
      strictTuples: false,
      validateSchema: false,

      useDefaults: true,
      // So that 19.99 is a multiple of 0.01.
      multipleOfPrecision: 6,
      ownProperties: true,
      logger: { log: note, warn: note, error: note },
      code: { regExp },
    })
    // The library's pattern for `url` backtracks without end on some texts.
    addFormats.default(ajv).addFormat('url', RULE_FORMATS.uri)
    ajv
      .removeKeyword('uniqueItems')
      .addKeyword({ keyword: 'uniqueItems', type: 'array', errors: false, validate: areUnique })
    return ajv
  }
}

/** Leaves no `$id` behind, for another route's schema to clash with. */
function compileAlone(ajv: Ajv2020, schema: Schema): ValidateFunction {
  return ajv.removeSchema().compile(schema)
}

/** Checks a body or a query against a JSON Schema. */
export class SchemaReader {
  constructor(
    private readonly schema: Schema,
    /** Stops at the first error. */
    private readonly quick: ValidateFunction,
    private readonly thorough: () => ValidateFunction,
  ) {}

  readRoot(sent: unknown, name: string, messages: Messages, run: Run): unknown {
    const { schema } = this
    const absent = isMapping(schema) && (schema.type === 'object' || schema.properties) ? {} : undefined
    const data = sent === undefined ? absent : run.inForm ? convertText(sent, [schema], schema) : sent
    const errors = this.#errorsIn(data)
    if (!errors) return declaredOnly(data, schema, schema)

    for (const error of errors) {
      if (run.full) break
      // The alternatives are summed up by the error of their `anyOf` or `oneOf`.
      if (error.keyword === 'if' || /\/(anyOf|oneOf)\/\d/.test(error.schemaPath)) continue
      const { missingProperty, additionalProperty, unevaluatedProperty } = error.params as Record<
        string,
        string
      >
      const key =
        [
          ...pathOf(error),
          ...[missingProperty ?? additionalProperty ?? unevaluatedProperty ?? []].flat(),
        ].join('.') || name
      const written = customMessage(messages, key, key.replace(/(?<=^|\.)\d+(?=\.|$)/g, '*'), [error.keyword])
      run.fail(key, error.keyword, written ?? sentence(key, predicateOf(error)))
    }
    if (run.failures.length === 0 && !run.wanted)
      run.fail(name, 'schema', sentence(name, 'is not in an accepted form'))
    return undefined
  }

  #errorsIn(data: unknown): ErrorObject[] | undefined {
    try {
      if (this.quick(data)) return undefined
      const lister = countValues(data) > MOST_VALUES_LISTED ? this.quick : this.thorough()
      lister(data)
      return lister.errors ?? []
    } catch (error) {
      // To compare an object with a `const` or `enum`, ajv calls its `valueOf`, which a client can replace.
      if (error instanceof TypeError) return []
      throw error
    }
  }
}

function countValues(data: unknown, depth = 0): number {
  if (typeof data !== 'object' || data === null) return 1
  if (depth > DEEPEST_LISTED) return Infinity
  return Object.values(data).reduce((count: number, member) => count + countValues(member, depth + 1), 1)
}

/** ajv's own compares every item with every other. */
function areUnique(wanted: boolean, items: unknown[]): boolean {
  const canonical = (_key: string, value: unknown): unknown => {
    if (typeof value === 'bigint') return { bigint: String(value) }
    return isMapping(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value
  }
  return !wanted || new Set(items.map((item) => JSON.stringify(item, canonical))).size === items.length
}

function predicateOf({ keyword, params, message = 'is invalid' }: ErrorObject): string {
  if (keyword === 'required' || keyword === 'dependentRequired') return 'is required'
  if (/^(additional|unevaluated)Properties$|^false schema$/.test(keyword)) return 'is not allowed'
  if (keyword === 'enum')
    return `must be one of: ${(params.allowedValues as unknown[]).map((it) => JSON.stringify(it)).join(', ')}`
  if (keyword === 'type') return `must be of type ${[params.type].flat().join(' or ')}`
  if (keyword === 'uniqueItems') return 'must not have an item twice'
  if (keyword === 'format') return `must be a valid ${String(params.format)}`
  if (keyword === 'const') return `must be ${JSON.stringify(params.allowedValue)}`
  if (/^(anyOf|oneOf|not|pattern)$/.test(keyword)) return 'is not in an accepted form'
  const bounds: Record<string, string> = {
    '<=': 'at most',
    '>=': 'at least',
    '<': 'less than',
    '>': 'more than',
  }
  return message.replace('must NOT', 'must not').replace(/[<>]=?/, (sign) => bounds[sign]!)
}
