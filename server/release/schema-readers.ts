import { messageOf } from '../diagnostics/report.js'
import { stringify } from '../json.js'
import { lazyLoader } from '../lazy.js'
import { hasPlaceholder, type Environment } from '../manifest/environment.js'
import type { PlannedSchema } from '../planned.js'
import type { CompiledSchema, SchemaCompiler } from '../validation/schema/compiler.js'
import { subschemasOf } from '../validation/schema/subschemas.js'
import type { PartReader } from '../validation/stage.js'
import type { BuildTools } from './resources.js'

/** Keywords whose value a message repeats. */
const QUOTED_KEYWORD =
  /^(min|max|exclusive|multipleOf|enum|const|type|format|required|dependentRequired|dependencies)/

const load = lazyLoader(import.meta.url)

/** Compiled JSON Schemas by their text, which a reload takes over. */
export type Schemas = Map<string, CompiledSchema>

type CompilerModule = typeof import('../validation/schema/compiler.js')

/** Compiles the JSON Schemas of a release's requests, apart from those that the release before it has compiled. */
export class SchemaReaders {
  readonly schemas: Schemas = new Map()
  #compiler: SchemaCompiler | undefined

  constructor(
    private readonly tools: BuildTools,
    private readonly previous: Schemas | undefined,
  ) {}

  /** Nothing, once the reason is in the report. */
  readerOf(planned: PlannedSchema | undefined): PartReader | undefined {
    const { environment, report } = this.tools
    if (!planned || !environment.isComplete(planned.schema)) return undefined
    const text = stringify(planned.schema)
    const compiled = this.schemas.get(text) ?? this.previous?.get(text) ?? this.#compile(planned)
    if (!compiled) return undefined
    for (const pointer of compiled.unusableDefaults) {
      const message = `the \`default\` at \`${pointer}\` breaks its own schema, so it is not filled in`
      report.warn('UNUSABLE_DEFAULT', planned.source, message)
    }
    this.schemas.set(text, compiled)
    return compiled.reader
  }

  #compile({ schema, source }: PlannedSchema): CompiledSchema | undefined {
    const { environment, report } = this.tools
    this.#compiler ??= new (load<CompilerModule>('../validation/schema/compiler.js').SchemaCompiler)()
    try {
      const expanded = expandedSchema(schema, environment) as typeof schema
      return this.#compiler.compile(expanded, secretKeywordsOf(schema, environment))
    } catch (error) {
      report.error(
        'BAD_SCHEMA',
        source,
        `this is not valid JSON Schema: ${environment.redact(messageOf(error))}`,
      )
      return undefined
    }
  }
}

function secretKeywordsOf(schema: unknown, environment: Environment): Set<string> {
  const entries = subschemasOf(schema).flatMap((part) => Object.entries(part.schema))
  const secret = entries.filter(
    ([keyword, value]) => QUOTED_KEYWORD.test(keyword) && environment.reveals(value),
  )
  return new Set(secret.map(([keyword]) => keyword))
}

/** A placeholder gives a number where JSON Schema wants one. */
function expandedSchema(schema: unknown, environment: Environment, keyword = ''): unknown {
  if (typeof schema !== 'object' || schema === null) {
    const value = environment.expand(schema)
    return hasPlaceholder(schema) && /^(min|max|exclusiveM|multipleOf)/.test(keyword) && value !== ''
      ? Number(value)
      : value
  }
  if (Array.isArray(schema)) return schema.map((item) => expandedSchema(item, environment))
  return Object.fromEntries(
    Object.entries(schema).map(([key, item]) => [key, expandedSchema(item, environment, key)]),
  )
}
