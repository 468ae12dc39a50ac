// Checks the query of a `unique` or `exists` against routes and database, and asks it for each request.

import type { Row } from '../database/dialect.js'
import { Presence, type Among } from '../database/presence.js'
import type { Table } from '../database/table.js'
import { didYouMean } from '../diagnostics/suggest.js'
import type { Context } from '../http/context.js'
import type { PlannedRoute, Reference } from '../planned.js'
import type { Lookup, LookupTools } from './kind.js'
import { memberOf } from './other-field.js'
import type { RowCondition, RowQuery } from './row-query.js'

type Reader = (ctx: Context) => unknown

/** Says which rows count for a request. Nothing when none can. */
type Scope = (ctx: Context) => Among | undefined

/** `wanted` says whether a row must have the value, or none may. */
export async function planRowLookup(
  query: RowQuery,
  wanted: boolean,
  tools: LookupTools,
): Promise<Lookup | undefined> {
  const { catalog, routes } = tools
  const readIgnored = query.ignore && ignoredRowReader(query.ignore, tools)
  const readers = query.where.map((it) => {
    if ('reference' in it) return tools.readerOf({ name: it.reference, source: it.source }, routes)
    checkLiteral(it, tools)
    return undefined
  })
  const table = await catalog?.table(query.table)
  if (!catalog || !table) return undefined
  const key = query.ignore ? [{ name: table.key, source: query.ignore.source }] : []
  const named = [query.column, ...query.where.map((it) => it.column), ...key].map((it) =>
    catalog.column(table, it),
  )
  if (named.includes(undefined)) return undefined

  const [column, ...columns] = named as [string, ...string[]]
  const conditions = query.where.map((it, at) => {
    const column = columns[at]!
    if ('reference' in it) return { column, read: valueReader(table, column, readers[at]!) }
    const value =
      it.literal === null ? null : columnValue(table, column)(tools.environment.expand(it.literal))
    if (value === undefined) {
      tools.report.error('BAD_VALUE', it.source, `\`${column}\` cannot hold this value`)
    }
    return { column, read: () => value }
  })
  const ignoredKey = readIgnored && valueReader(table, table.key, (ctx) => keyOfRow(readIgnored(ctx), table))
  const scope: Scope = (ctx) => {
    const where = conditions.map(({ column, read }) => ({ column, value: read(ctx) }))
    const known = where.filter(({ value }) => value !== undefined)
    // A reference with no value must not help: `exists` finds no row, and `unique` looks at more of them.
    if (wanted && known.length < where.length) return undefined
    return { where: known, ignoredKey: ignoredKey?.(ctx), ignoreCase: query.ignoreCase }
  }
  const lookup = rowLookup(table, column, wanted, scope)
  return wanted ? { ...lookup, convert: converterTo(table, column) } : lookup
}

/** The kinds of column whose type a field takes from `exists`. */
export const TYPING_KINDS = ['string', 'uuid', 'integer']

/** A form sends `7` as text, and JSON may send the slug `2026` as a number. What fits no row stays, and fails. */
function converterTo(table: Table, column: string): Lookup['convert'] {
  const { kind } = table.columns.get(column)!
  if (!TYPING_KINDS.includes(kind)) return undefined
  if (kind !== 'integer') return String
  const valueOf = table.keyOf(column)
  return (value) => valueOf(value) ?? value
}

/** A request may serve both a route that creates, with no such parameter, and one that updates. */
function ignoredRowReader({ name, source }: Reference, tools: LookupTools): Reader {
  const { routes, report } = tools
  if (/^(state|user)\./.test(name)) return tools.readerOf({ name, source }, routes)
  const path = name.replace(/^params\./, '')
  const [param = '', ...members] = path.split('.')
  const namesOf = ({ params }: PlannedRoute): string[] => params.map((it) => it.name)
  const having = routes.filter((route) => namesOf(route).includes(param))
  if (having.length === 0 && routes.length > 0) {
    const hint =
      didYouMean(param, routes.flatMap(namesOf)) ??
      `for a row that middleware leaves in \`ctx.state\`, write \`state.${path}\``
    report.error('UNKNOWN_PARAM', source, `no route with this rule has a parameter \`${param}\``, hint)
  }
  if (members.length > 0) return tools.readerOf({ name: `params.${path}`, source }, having)
  return (ctx) => memberOf(ctx.params, param)
}

function keyOfRow(rowOrKey: unknown, table: Table): unknown {
  return typeof rowOrKey === 'object' ? (rowOrKey as Row | null)?.[table.key] : rowOrKey
}

/** Text that is nearly a reference is most likely a slip, and `unique` would then let everything pass. */
function checkLiteral(
  { literal, source }: RowCondition & { literal: unknown },
  { routes, report }: LookupTools,
): void {
  if (typeof literal !== 'string') return
  const [root = '', ...steps] = literal.split('.')
  const isParam = routes.some(({ params }) => params.some(({ name }) => name === root))
  const isMisspelt = steps.length > 0 && didYouMean(root, ['user', 'params', 'state']) !== undefined
  if (!isParam && !isMisspelt) return
  const hint = isParam
    ? `for the parameter, write \`params.${literal}\``
    : 'a reference starts with `user.`, `params.` or `state.`'
  report.warn('AMBIGUOUS_RULE', source, `\`${literal}\` is taken as text`, hint)
}

/** Gives the value as the column could hold it, or nothing. */
function columnValue(table: Table, column: string): (value: unknown) => unknown {
  const valueOf = table.keyOf(column)
  return (value) => {
    if (value instanceof Date) return valueOf(value.toJSON())
    return valueOf(typeof value === 'boolean' ? Number(value) : value)
  }
}

function valueReader(table: Table, column: string, read: Reader): Reader {
  const valueOf = columnValue(table, column)
  return (ctx) => valueOf(read(ctx))
}

/** What one request has learnt. A list may repeat one value half a million times. */
interface Asked {
  among: Among
  presence: Presence
  answers: Map<unknown, boolean>
}

function rowLookup(table: Table, column: string, wanted: boolean, scope: Scope): Lookup {
  const valueOf = table.keyOf(column)
  const asked = new WeakMap<Context, Asked>()
  const askedBy = (ctx: Context): Asked | undefined => {
    const [among, known] = [scope(ctx), asked.get(ctx)]
    if (!among) return undefined
    // A `custom` rule ahead of this one may be what gives a reference its value.
    if (known && areAlike(known.among, among)) return known
    const fresh = { among, presence: new Presence(table, column, among), answers: new Map() }
    asked.set(ctx, fresh)
    return fresh
  }
  return {
    async prefetch(sent, ctx) {
      const values = [...new Set(sent.map(valueOf))].filter((value) => value !== undefined)
      const known = askedBy(ctx)
      if (known) known.answers = await known.presence.ofMany(values)
    },

    async check(sent, ctx) {
      const [value, known] = [valueOf(sent), askedBy(ctx)]
      if (value === undefined || !known) return !wanted
      const { presence, answers } = known
      if (!answers.has(value)) answers.set(value, await presence.has(value))
      return answers.get(value) === wanted
    },
  }
}

function areAlike(a: Among, b: Among): boolean {
  return (
    a.ignoredKey === b.ignoredKey &&
    a.where.length === b.where.length &&
    a.where.every(({ column, value }, at) => column === b.where[at]!.column && value === b.where[at]!.value)
  )
}
