import type { Ajv2020, ValidateFunction } from 'ajv/dist/2020.js'
import { messageOf } from '../../diagnostics/report.js'
import { pathOf } from '../../diagnostics/schema-problems.js'
import { isMapping } from '../../manifest/located.js'
import type { PlannedSchema } from '../../planned.js'
import { createAjv } from './create-ajv.js'
import { writtenForAjv } from './for-ajv.js'
import { withOptionalReadOnly } from './read-only.js'
import { predicateOf, SchemaReader } from './reader.js'
import { withPlainReferences } from './references.js'
import { referenced } from './shape.js'
import { copyOf, subschemasOf, type Subschema } from './subschemas.js'

type Schema = PlannedSchema['schema']

/** OpenAPI's annotations, which schemas are often copied with. */
const ANNOTATION = /^unknown keyword: "(x-.*|example|xml|externalDocs|discriminator)"$/
const KEY = 'schema'

export interface CompiledSchema {
  reader: SchemaReader
  /** Where a `default` breaks its own schema, and is therefore not filled in. */
  unusableDefaults: string[]
}

/** Compiles the JSON Schemas that users write. */
export class SchemaCompiler {
  readonly #complaints: string[] = []
  readonly #quick = this.#createAjv(false)
  #thorough: Ajv2020 | undefined

  /**
   * Throws an error that says in plain words what is wrong with the schema. `secretKeywords` are those that
   * hold an environment value somewhere.
   */
  compile(written: Schema, secretKeywords: ReadonlySet<string>): CompiledSchema {
    try {
      const plain = withPlainReferences(written)
      const schema = writtenForAjv(withOptionalReadOnly(plain))
      this.#checkKeywords(schema)
      refuseEndlessReferences(plain)
      const unusableDefaults = this.#dropUnusableDefaults(schema)
      let thorough: ValidateFunction | undefined
      const reader = new SchemaReader(plain, secretKeywords, {
        quick: this.#quick.getSchema(KEY) as ValidateFunction,
        thorough: () => (thorough ??= compileAlone((this.#thorough ??= this.#createAjv(true)), schema)),
      })
      return { reader, unusableDefaults }
    } catch (error) {
      const draft = isMapping(written) ? written.$schema : undefined
      if (draft === undefined || String(draft).includes('2020-12')) throw error
      throw new Error(`${messageOf(error)} (whatever \`$schema\` says, it is read as 2020-12)`, {
        cause: error,
      })
    }
  }

  #checkKeywords(schema: Schema): void {
    if (!this.#quick.validateSchema(schema)) {
      const [error] = this.#quick.errors!
      throw new Error(`\`${pathOf(error!).join('.')}\` ${predicateOf(error!)}`)
    }
    if (isMapping(schema) && schema.$async) throw new Error('`$async` is not supported')
  }

  /** A client would be blamed for them. It leaves the schema compiled under `KEY`. */
  #dropUnusableDefaults(schema: Schema): string[] {
    const dropped: string[] = []
    this.#compileStrictly(schema)
    // The innermost first, since a default is filled in with those inside it.
    for (const { schema: part, pointer, parent } of subschemasOf(schema).reverse()) {
      if (!parent || !('default' in part) || this.#quick.getSchema(KEY + pointer)!(copyOf(part.default))) {
        continue
      }
      // `default: null` is a common way to say that there is none.
      if (part.default !== null) dropped.push(decodeURIComponent(pointer))
      delete part.default
      this.#compileStrictly(schema)
    }
    return dropped
  }

  #compileStrictly(schema: Schema): void {
    this.#complaints.length = 0
    compileAlone(this.#quick, schema)
    const complaint = this.#complaints.find((text) => !ANNOTATION.test(text))
    if (complaint) throw new Error(complaint)
  }

  #createAjv(allErrors: boolean): Ajv2020 {
    const note = (text: unknown): void => {
      const complaint = /unknown (keyword: |format )".*?"/.exec(String(text))?.[0]
      if (complaint && !allErrors) this.#complaints.push(complaint)
    }
    return createAjv({
      allErrors,
      strictSchema: 'log',
      strictTypes: false,
      strictTuples: false,
      allowMatchingProperties: true,
      useDefaults: true,
      logger: { log: note, warn: note, error: note },
    })
  }
}

/** Leaves nothing of the schema before it behind. */
function compileAlone(ajv: Ajv2020, schema: Schema): ValidateFunction {
  return ajv.removeSchema().addSchema(schema, KEY).getSchema(KEY) as ValidateFunction
}

/** A reference that comes back to itself without going into the value would overflow the stack at a request. */
function refuseEndlessReferences(root: Schema): void {
  const cleared = new Set<unknown>()
  const visit = (schema: unknown, trail: unknown[], { pointer }: Pick<Subschema, 'pointer'>): void => {
    if (!isMapping(schema) || cleared.has(schema)) return
    if (trail.includes(schema)) {
      throw new Error(`a reference at \`${decodeURIComponent(pointer)}\` leads back to itself`)
    }
    const onSameValue = [
      referenced(schema.$ref, root),
      ...['allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else'].flatMap((keyword) => schema[keyword]),
      ...Object.values(schema.dependentSchemas ?? {}),
    ]
    for (const part of onSameValue) visit(part, [...trail, schema], { pointer })
    cleared.add(schema)
  }
  for (const part of subschemasOf(root)) visit(part.schema, [], part)
}
