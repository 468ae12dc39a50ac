import { MAY_SHARE, type Row } from '../database/dialect.js'
import { Selection } from '../database/selection.js'
import type { Table } from '../database/table.js'
import { messageOf } from '../diagnostics/report.js'
import { modelNotFound } from '../errors.js'
import type { Stage } from '../http/chain.js'
import { exchangeOf } from '../http/exchange.js'
import type { PlannedParam, PlannedRoute } from '../planned.js'
import { parseParam, parserFor, type Parser } from '../routing/param-parsers.js'
import type { ParamTexts } from '../routing/route-index.js'
import { renewMatchBudget } from '../routing/timed-match.js'
import { textOf } from './references.js'
import type { BuildTools } from './resources.js'

type Params = Record<string, unknown>

type Limit = [column: string, read: (params: Params, texts: ParamTexts) => unknown]

interface Binding {
  param: string
  model: string
  /** It is given the parameters that are bound so far. */
  find: (params: Params, texts: ParamTexts) => Promise<Row | undefined>
}

/** Replaces the texts in `ctx.params` with values and rows. Nothing for a route whose parameters are all text. */
export function paramStage({ params, resource }: PlannedRoute, tools: BuildTools): Stage | undefined {
  const { environment, report } = tools
  const parsers: [string, Parser][] = []
  const plainParsers: [string, Parser][] = []
  const bindings: Binding[] = []
  for (const param of params) {
    try {
      const parser = environment.isComplete(param.pattern) && parserFor(param, environment)
      if (parser) for (const list of [parsers, plainParsers]) list.push([param.name, parser])
    } catch (error) {
      report.error('BAD_PATTERN', param.source, environment.redact(messageOf(error)))
    }
    const bound = bindingFor(param, params, tools)
    if (!bound) continue
    parsers.push([param.name, bound.parser])
    // A resource's item waits for its scope, which may need the rows before it.
    if (param.name !== resource?.param) bindings.push(bound.binding)
  }
  if (parsers.length === 0) return undefined
  const bind = parseAndBind(parsers, bindings)
  const isOnlyChecked = params.some(({ binding }) => binding?.isOnlyChecked)
  return isOnlyChecked ? withoutKeepingRows(bind, parseAndBind(plainParsers, [])) : bind
}

function withoutKeepingRows(bind: Stage, parse: Stage): Stage {
  return async (ctx) => {
    const { params } = ctx
    await bind(ctx)
    ctx.params = params
    await parse(ctx)
  }
}

function bindingFor(
  { name, binding }: PlannedParam,
  params: PlannedParam[],
  { catalog }: BuildTools,
): { parser: Parser; binding: Binding } | undefined {
  const table = binding && catalog?.models.get(binding.model)
  if (!table) return undefined
  const { model, by, scope, source } = binding
  const columns = [by, ...Object.keys(scope)].flatMap(
    (column) => catalog!.column(table, { name: column, source }) ?? [],
  )
  if (columns.length <= Object.keys(scope).length) return undefined

  const [column, ...scopeColumns] = columns as [string, ...string[]]
  const limits = Object.values(scope).map((other, at): Limit => {
    const parentKey = catalog!.models.get(params.find((it) => it.name === other)?.binding?.model ?? '')?.key
    return [scopeColumns[at]!, scopeValue(other, parentKey, table.parserOf(scopeColumns[at]!))]
  })
  const find =
    limits.length === 0 ? finding(name, table, column) : findingInScope(name, table, column, limits)
  return { parser: table.parserOf(column), binding: { param: name, model, find } }
}

function finding(param: string, table: Table, column: string): Binding['find'] {
  const find = new Selection(table).finder([column])
  return (params) => find([params[param]], MAY_SHARE)
}

/** As for a resource, a scope takes only the very same text, whatever the column's collation says. */
function findingInScope(param: string, table: Table, column: string, limits: Limit[]): Binding['find'] {
  return async (params, texts) => {
    const scope = Object.fromEntries(limits.map(([name, read]) => [name, read(params, texts)]))
    if (Object.values(scope).includes(undefined)) return undefined
    return new Selection(table, scope).finder([column])([params[param]], MAY_SHARE)
  }
}

/** A bound parameter stands for its row's key, and any other for itself. Nothing if no row can have the value. */
function scopeValue(name: string, parentKey: string | undefined, parser: Parser): Limit[1] {
  if (parentKey === undefined) return (_params, texts) => parseParam(name, texts[name]!, parser)
  return (params) => parser.parse(textOf((params[name] as Row)[parentKey]))
}

/** Every parameter is parsed before any row is asked for, so that a 400 sends no query. */
function parseAndBind(parsers: [string, Parser][], bindings: Binding[]): Stage {
  return (ctx) => {
    const { texts } = exchangeOf(ctx)
    const params = { ...ctx.params }
    renewMatchBudget()
    for (const [name, parser] of parsers) {
      if (Object.hasOwn(texts, name)) params[name] = parseParam(name, texts[name]!, parser)
    }
    ctx.params = params
    return bindFrom(0, bindings, params, texts)
  }
}

function bindFrom(
  index: number,
  bindings: Binding[],
  params: Params,
  texts: ParamTexts,
): Promise<void> | undefined {
  const binding = bindings[index]
  if (!binding || !Object.hasOwn(texts, binding.param)) return undefined
  const { param, model, find } = binding
  const keep = (row: Row | undefined): Promise<void> | undefined => {
    if (!row) throw modelNotFound(model, param)
    params[param] = row
    return bindFrom(index + 1, bindings, params, texts)
  }
  return find(params, texts).then(keep)
}
