// Handlers reach a model through `ctx.models` too, so a change to one is no matter of one route.

import type { Plan, PlannedModel, PlannedRelation } from '../planned.js'
import { placed, type Change } from './change.js'

export function weakenedModels(before: Plan, after: Plan): Change[] {
  const related = [...after.models.values()].flatMap(({ relations }) =>
    relations.map(({ model }) => model.name),
  )
  const isServed = (name: string): boolean =>
    related.includes(name) || after.routes.some(({ resource }) => resource?.model === name)
  return changesOf(before, after, (old, { name, table, hidden, softDeletes, relations }) => {
    const moved = relations.filter((relation) =>
      old.relations.some((it) => it.name === relation.name && spell(it) !== spell(relation)),
    )
    const exposed = old.hidden.filter(({ name }) => !hidden.some((it) => it.name === name))
    return [
      ...exposed.map(({ name }) => `no longer hides \`${name}\``),
      ...moved.map((relation) => `now has ${spell(relation)}, which gives other rows`),
      ...(old.table.name !== table.name && isServed(name) ? [`now serves the table \`${table.name}\``] : []),
      ...(old.softDeletes && !softDeletes ? ['shows its soft-deleted rows, and deletes for good'] : []),
    ]
  })
}

export function changedModels(before: Plan, after: Plan): Change[] {
  return changesOf(before, after, (old, model) => {
    const [was, is] = [behaviourOf(old), behaviourOf(model)]
    return [
      ...was.filter((it) => !is.includes(it)).map((it) => `no longer has ${it}`),
      ...is.filter((it) => !was.includes(it)).map((it) => `now has ${it}`),
    ]
  })
}

export function behaviourOf({ timestamps, softDeletes, relations }: PlannedModel): string[] {
  return [
    ...(timestamps ? ['timestamps'] : []),
    ...(softDeletes ? ['soft deletes'] : []),
    ...relations.map(spell),
  ]
}

function spell({ name, kind, model, key }: PlannedRelation): string {
  return `\`${name}\` (${kind} ${model.name} by ${key.name})`
}

function changesOf(
  before: Plan,
  after: Plan,
  compare: (old: PlannedModel, model: PlannedModel) => string[],
): Change[] {
  return [...after.models.values()].flatMap((model) => {
    const { name, table, source } = model
    const former =
      before.models.get(name) ??
      [...before.models.values()].find((old) => old.table.name === table.name && !after.models.has(old.name))
    const details = former ? compare(former, model) : []
    return details.length > 0 ? placed(`model ${name}`, source, details) : []
  })
}
