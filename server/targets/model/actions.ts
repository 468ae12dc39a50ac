// The five actions of a model resource. Each finds its rows in the request's selection.

import type { Knex } from 'knex'
import type { Action } from '../../../schemas/routes.js'
import { visitorOf } from '../../accounts/visitor.js'
import type { Row } from '../../database/dialect.js'
import { listRows } from '../../database/listing.js'
import { createModel } from '../../database/model.js'
import { loadRelation } from '../../database/relations.js'
import type { Selection } from '../../database/selection.js'
import { modelNotFound } from '../../errors.js'
import type { Stage } from '../../http/chain.js'
import type { Context } from '../../http/context.js'
import { exchangeOf } from '../../http/exchange.js'
import { setJson, setResponse } from '../../http/response.js'
import { readIncludes, readListing, type Offer } from '../../lists/list-query.js'
import { askedUrl, pageOf, readPaging } from '../../lists/paging.js'
import { QueryString } from '../../lists/query-string.js'
import type { PlannedList, Reference } from '../../planned.js'
import { blamingOversized, requiring } from './refusals.js'
import { SentMembers, valuesOf, withSentMembers, type Served } from './values.js'

export const ACTION_STAGES: Record<Action, (resource: Served) => Stage> = {
  index,
  show,
  store,
  update,
  destroy,
}

function index({ list }: Served): Stage {
  const offer = offerOf(list)
  return async (ctx) => {
    const selection = selectionOf(ctx)
    const query = new QueryString(ctx)
    const paging = readPaging(query, list.perPage)
    const { filters, search, orders } = readListing(query, selection.table, offer)
    const includes = readIncludes(query, offer.include)
    query.conclude()
    const listed = await listRows(selection, {
      filters,
      search,
      orders,
      limit: paging.limit,
      offset: paging.offset,
    })
    if (!listed) {
      query.fail('filter', 'column', 'has a value that its column cannot hold')
      query.conclude()
    }
    const { rows, total } = listed!
    for (const name of includes) await loadRelation(selection, rows, name, { use: 'json' })
    setJson(ctx, 200, pageOf(ctx, rows, total, paging))
  }
}

function show({ param, list }: Served): Stage {
  const offer = offerOf(list)
  return async (ctx) => {
    const query = new QueryString(ctx)
    const includes = readIncludes(query, offer.include)
    query.conclude()
    const row = ctx.params[param] as Row
    for (const name of includes) await loadRelation(selectionOf(ctx), [row], name, { use: 'json' })
    setJson(ctx, 200, row)
  }
}

function store(resource: Served): Stage {
  return async (ctx) => {
    const selection = selectionOf(ctx)
    const values = await valuesOf(ctx, resource)
    const row = await createModel(selection)
      .create(values)
      .catch(blamingOversized(selection.table, values))
      .catch(requiring(resource.fields))
    setJson(ctx, 201, row)
    const key = row[resource.by]
    if (key === null || key === '') return
    const text = key instanceof Date ? key.toISOString() : String(key)
    ctx.set('Location', `${askedUrl(ctx).path.replace(/\/$/, '')}/${encodeURIComponent(text.toWellFormed())}`)
  }
}

function update(resource: Served): Stage {
  const { model, param, password } = resource
  return async (ctx) => {
    const selection = selectionOf(ctx)
    const values = await valuesOf(ctx, resource)
    const { sent } = exchangeOf(ctx).write!
    const row = await change(selection, ctx.params[param] as Row, values, sent).catch(
      blamingOversized(selection.table, values),
    )
    // Another request may have deleted it since it was bound.
    if (!row) throw modelNotFound(model, param)
    if (password !== undefined && password in values) await visitorOf(ctx).logoutElsewhere(row)
    setJson(ctx, 200, row)
  }
}

async function change(selection: Selection, row: Row, values: Row, sent: Row): Promise<Row | undefined> {
  const { key, database } = selection.table
  const partial = Object.keys(values).filter((name) => sent[name] instanceof SentMembers)
  if (partial.length === 0) return createModel(selection).update(row, values)
  // Read again under a lock, so that two requests which change different members keep each other's.
  return database.knex.transaction(async (transaction) => {
    const model = createModel(selection, transaction)
    const stored = await model
      .query()
      .where(key, row[key] as Knex.Value)
      .forUpdate()
      .first()
    const whole = partial.map((name) => [name, withSentMembers(stored?.[name], values[name], sent[name])])
    return model.update(row, { ...values, ...(Object.fromEntries(whole) as Row) })
  })
}

function destroy({ model, param }: Served): Stage {
  return async (ctx) => {
    const wasThere = await createModel(selectionOf(ctx)).delete(ctx.params[param] as Row)
    if (!wasThere) throw modelNotFound(model, param)
    setResponse(ctx, 204, undefined, undefined)
  }
}

function selectionOf(ctx: Context): Selection {
  return exchangeOf(ctx).selection!
}

function offerOf({ filter, search, sort, include }: PlannedList): Offer {
  const names = (references: Reference[]): string[] => references.map(({ name }) => name)
  return { filter: names(filter), search: names(search), sort: names(sort), include: names(include) }
}
