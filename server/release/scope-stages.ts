// The stages that keep every action of a model resource within its scope.

import { MAY_SHARE, type Row } from '../database/dialect.js'
import { createModel } from '../database/model.js'
import { Selection } from '../database/selection.js'
import type { Table } from '../database/table.js'
import { modelNotFound, unauthorizedAction } from '../errors.js'
import type { Stage } from '../http/chain.js'
import type { Context } from '../http/context.js'
import { exchangeOf } from '../http/exchange.js'
import type { Plan, PlannedResource, PlannedRoute } from '../planned.js'
import { kindOf } from '../targets/index.js'
import { readerOf, textOf, type Reader } from './references.js'
import type { BuildTools } from './resources.js'

interface Limit {
  column: string
  read: Reader
}

/** Selects the rows that a request may reach, and binds the item among them. Nothing for any other route. */
export function scopeStage(
  route: PlannedRoute,
  plan: Plan,
  { catalog, environment }: BuildTools,
): Stage | undefined {
  const { resource, params } = route
  const table = resource && catalog?.models.get(resource.model)
  if (!table) return undefined
  const limits = resource.scope.flatMap(({ column: written, value }) => {
    const column = catalog!.column(table, written)
    return column === undefined ? [] : { column, read: readerOf(value, { route, plan, catalog }) }
  })
  const select = selecting(table, limits, resource)
  const hasItem = params.some(({ name }) => name === resource.param)
  if (hasItem) return bindingItem(select, { ...resource, by: environment.expand(resource.by) })
  return (ctx) => {
    select(ctx)
  }
}

function selecting(
  table: Table,
  limits: Limit[],
  { model, param }: PlannedResource,
): (ctx: Context) => Selection {
  const everyRow = new Selection(table)
  const scopeOf = (ctx: Context): Row => {
    const scope: Row = {}
    for (const { column, read } of limits) {
      const text = textOf(read(ctx))
      if (text === '') throw unauthorizedAction()
      const value = table.parserOf(column).parse(text)
      // No row can have it, or one column was given two different values.
      if (value === undefined || (scope[column] ?? value) !== value) throw modelNotFound(model, param)
      scope[column] = value
    }
    return scope
  }
  return (ctx) =>
    (exchangeOf(ctx).selection = limits.length === 0 ? everyRow : new Selection(table, scopeOf(ctx)))
}

function bindingItem(select: (ctx: Context) => Selection, { model, param, by }: PlannedResource): Stage {
  return async (ctx) => {
    const row = await select(ctx).finder([by])([ctx.params[param]], MAY_SHARE)
    if (!row) throw modelNotFound(model, param)
    ctx.params[param] = row
  }
}

/** A handler that answers an action finds the resource's model limited to the scope. */
export function scopedModelStage({ resource, target }: PlannedRoute): Stage | undefined {
  if (!resource || resource.scope.length === 0 || !kindOf(target).runsCode) return undefined
  const { model } = resource
  return (ctx) => {
    ctx.models = { ...ctx.models, [model]: createModel(exchangeOf(ctx).selection!) }
  }
}
