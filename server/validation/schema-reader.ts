import addFormats from 'ajv-formats'
import { Ajv2020, type ErrorObject, type ValidateFunction } from 'ajv/dist/2020.js'
import { pathOf } from '../diagnostics/schema-problems.js'
import { isMapping } from '../manifest/located.js'
import type { PlannedSchema } from '../plan/plan.js'
import { regExp } from './checks.js'
import { customMessage, sentence, type Messages } from './messages.js'
import { convertText, declaredOnly } from './schema-shape.js'
import type { Run } from './run.js'

type Schema = PlannedSchema['schema']

/** Listing every error of more values than this could take more memory than the body did. */
const MOST_VALUES_LISTED = 5000
/** OpenAPI's annotations, which schemas are often copied with. */
const ANNOTATION = /^unknown keyword: "(x-.*|example|xml|externalDocs|discriminator)"$/

/** Compiles the JSON Schemas that users write. */
export class SchemaCompiler {
  readonly #complaints: string[] = []
  readonly #thorough = this.#createAjv(true)
  #quick: Ajv2020 | undefined

  /** Throws an error that says in plain words what is wrong with the schema. */
  compile(schema: Schema): SchemaReader {
    if (!this.#thorough.validateSchema(schema)) {
      const [error] = this.#thorough.errors!
      throw new Error(`\`${pathOf(error!).join('.')}\` ${predicateOf(error!)}`)
    }
    if (isMapping(schema) && schema.$async) throw new Error('`$async` is not supported')
    this.#complaints.length = 0
    const validate = this.#thorough.compile(schema)
    const complaint = this.#complaints.find((text) => !ANNOTATION.test(text))
    if (complaint) throw new Error(complaint)
    return new SchemaReader(schema, validate, () => (this.#quick ??= this.#createAjv(false)).compile(schema))
  }

  #createAjv(allErrors: boolean): Ajv2020 {
    const note = (text: unknown): void => {
      const complaint = /unknown (keyword: |format )".*?"/.exec(String(text))?.[0]
      if (complaint && allErrors) this.#complaints.push(complaint)
    }
    const ajv = new Ajv2020({
      allErrors,
      strictSchema: 'log',
      strictTypes: false,
      strictTuples: false,
      validateSchema: false,
      addUsedSchema: false,
      useDefaults: true,
      ownProperties: true,
      logger: { log: note, warn: note, error: note },
      code: { regExp },
    })
    addFormats.default(ajv)
    return ajv
  }
}

/** Checks a body or a query against a JSON Schema. */
export class SchemaReader {
  constructor(
    private readonly schema: Schema,
    private readonly thorough: ValidateFunction,
    private readonly quick: () => ValidateFunction,
  ) {}

  readRoot(sent: unknown, name: string, messages: Messages, run: Run): unknown {
    const { schema } = this
    const absent = isMapping(schema) && (schema.type === 'object' || schema.properties) ? {} : undefined
    const data = sent === undefined ? absent : run.inForm ? convertText(sent, schema, schema) : sent
    const validate = countValues(data) > MOST_VALUES_LISTED ? this.quick() : this.thorough
    if (validate(data)) return declaredOnly(data, schema, schema)

    for (const error of validate.errors!) {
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
    return undefined
  }
}

function countValues(data: unknown): number {
  if (typeof data !== 'object' || data === null) return 1
  return Object.values(data).reduce((count: number, member) => count + countValues(member), 1)
}

function predicateOf({ keyword, params, message = 'is invalid' }: ErrorObject): string {
  if (keyword === 'required' || keyword === 'dependentRequired') return 'is required'
  if (/^(additional|unevaluated)Properties$|^false schema$/.test(keyword)) return 'is not allowed'
  if (keyword === 'enum')
    return `must be one of: ${(params.allowedValues as unknown[]).map((it) => JSON.stringify(it)).join(', ')}`
  if (keyword === 'type') return `must be of type ${[params.type].flat().join(' or ')}`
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
