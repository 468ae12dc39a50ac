import type { Report, Source } from '../diagnostics/report.js'
import { didYouMean, oneOf } from '../diagnostics/suggest.js'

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

export function reportCast({ name, source }: { name: string; source: Source }, report: Report): void {
  const hint = didYouMean(name, CASTS) ?? `use ${oneOf([...CASTS, 'decimal:2'])}`
  report.error('BAD_CAST', source, `unknown type \`${name}\``, hint)
}
