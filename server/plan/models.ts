import { modelSchema, type ModelEntry } from '../../schemas/declarations.js'
import type { Report, Source } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { parseCast, reportCast } from '../manifest/casts.js'
import { hasPlaceholder } from '../manifest/environment.js'
import { hashOf } from '../manifest/inputs.js'
import type { Located } from '../manifest/located.js'
import { checkShape, soleKey } from '../manifest/shape.js'
import type { Plan, PlannedModel, PlannedRelation, Reference } from '../planned.js'

export function referenceAt({ value, source }: Located<string>): Reference {
  return { name: value, source }
}

export function planModels(declared: ReadonlyMap<string, Located>, plan: Plan, report: Report): void {
  for (const [name, node] of declared) {
    const entry = checkShape<ModelEntry>(node, modelSchema, `the model \`${name}\``, report)
    const [table, key] = [entry?.get('table'), entry?.get('key')]
    if (!entry || !table) {
      plan.partial = true
      continue
    }
    const casts = (entry.get('casts')?.entries() ?? []).flatMap(([column, type]) => {
      if (hasPlaceholder(type.value) || parseCast(type.value)) {
        return { name: column, type: type.value, source: type.keySource }
      }
      reportCast(referenceAt(type), report)
      return []
    })
    const placeIfOn = (option: 'timestamps' | 'softDeletes'): Source | undefined =>
      entry.get(option)?.value ? entry.get(option)!.keySource : undefined
    plan.models.set(name, {
      name,
      table: referenceAt(table),
      key: key ? referenceAt(key) : { name: 'id', source: table.source },
      hidden: entry.get('hidden')?.items().map(referenceAt) ?? [],
      casts,
      timestamps: placeIfOn('timestamps'),
      softDeletes: placeIfOn('softDeletes'),
      relations: planRelations(name, entry, report),
      source: node.keySource,
    })
    // A relation with a mistake may be the one that a list includes.
    plan.partial ||= entry.damaged && entry.value.relations !== undefined
  }
  for (const { relations } of plan.models.values()) {
    for (const { model } of relations) modelNamed(model, plan, report)
  }
}

/** Changes with anything that the planning of a route reads of the models: their names and keys. */
export function fingerprintOfModels({ models }: Plan): string {
  return hashOf(JSON.stringify([...models.values()].map(({ name, key }) => [name, key.name])))
}

/** Nothing, once the reason is in the report. */
export function modelNamed(
  { name, source }: Reference,
  plan: Plan,
  report: Report,
): PlannedModel | undefined {
  const model = plan.models.get(name)
  if (!model && !plan.partial) {
    const hint = didYouMean(name, plan.models.keys()) ?? 'declare it under `models`'
    report.error('UNKNOWN_MODEL', source, `no model is named \`${name}\``, hint)
  }
  return model
}

/** It must be safe as a member of a row, and as a word of `include=a,b`. */
const RELATION_NAME = /^(?!__proto__$|toJSON$)[^\s,.{}]+$/

function planRelations(owner: string, entry: Located<ModelEntry>, report: Report): PlannedRelation[] {
  return (entry.get('relations')?.entries() ?? []).flatMap(([name, relation]) => {
    const source = relation.keySource
    const kind = soleKey(relation, ['belongsto', 'hasmany'], 'of them', report) as PlannedRelation['kind']
    if (!kind) {
      report.error('MISSING_KEY', source, `the relation \`${name}\` needs \`belongsTo\` or \`hasMany\``)
      return []
    }
    if (!RELATION_NAME.test(name)) {
      report.error('BAD_VALUE', source, `\`${name}\` cannot name a relation`, 'use a word such as `author`')
    }
    const written = relation.get('key')
    const key = written ? referenceAt(written) : { name: `${kind === 'belongsTo' ? name : owner}_id`, source }
    return { name, kind, model: referenceAt(relation.get(kind)!), key, source }
  })
}
