import { modelSchema, type ModelEntry } from '../../schemas/declarations.js'
import type { Report } from '../diagnostics/report.js'
import { didYouMean, oneOf } from '../diagnostics/suggest.js'
import { hasPlaceholder } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import { checkShape } from '../manifest/shape.js'
import type { Plan, Reference } from './plan.js'

const CASTS = [
  'string',
  'integer',
  'number',
  'boolean',
  'decimal',
  'date',
  'datetime',
  'json',
  'uuid',
] as const
const SYNONYMS: Record<string, Cast['kind']> = {
  int: 'integer',
  bigint: 'integer',
  float: 'number',
  double: 'number',
  bool: 'boolean',
  text: 'string',
  timestamp: 'datetime',
  array: 'json',
  object: 'json',
}

export interface Cast {
  kind: (typeof CASTS)[number]
  /** Digits after the point of a decimal. */
  scale?: number
}

export function parseCast(text: string): Cast | undefined {
  const [, scale] = /^decimal:(\d{1,2})$/.exec(text) ?? []
  if (scale) return { kind: 'decimal', scale: Number(scale) }
  const kind = Object.hasOwn(SYNONYMS, text) ? SYNONYMS[text] : CASTS.find((name) => name === text)
  return kind && { kind }
}

export function reportCast({ name, source }: Reference, report: Report): void {
  const hint = didYouMean(name, CASTS) ?? `use ${oneOf([...CASTS, 'decimal:2'])}`
  report.error('BAD_CAST', source, `unknown type \`${name}\``, hint)
}

export function planModels(declared: ReadonlyMap<string, Located>, plan: Plan, report: Report): void {
  const reference = ({ value, source }: Located<string>): Reference => ({ name: value, source })
  for (const [name, node] of declared) {
    const entry = checkShape<ModelEntry>(node, modelSchema, `the model \`${name}\``, report)
    const [table, key] = [entry?.get('table'), entry?.get('key')]
    if (!entry || !table) {
      plan.partial = true
      continue
    }
    const casts = (entry.get('casts')?.entries() ?? []).flatMap(([column, type]) => {
      if (hasPlaceholder(type.value) || parseCast(type.value))
        return { name: column, type: type.value, source: type.keySource }
      reportCast(reference(type), report)
      return []
    })
    plan.models.set(name, {
      name,
      table: reference(table),
      key: key ? reference(key) : { name: 'id', source: table.source },
      hidden: entry.get('hidden')?.items().map(reference) ?? [],
      casts,
      source: node.keySource,
    })
  }
}
