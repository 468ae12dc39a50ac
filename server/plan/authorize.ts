import { authorizeSchema, conditionSchema, type ConditionEntry } from '../../schemas/accounts.js'
import type { Report } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { composed } from '../manifest/composed.js'
import { isMapping, type Located } from '../manifest/located.js'
import { checkShape, soleKey } from '../manifest/shape.js'
import type { Authorization, PlannedRoute, Reference } from '../planned.js'
import { kindOf } from '../targets/index.js'

/** Stands for one with a mistake, so that nothing else is reported for the want of it. It never passes. */
const UNREADABLE: Authorization = { kind: 'anyOf', parts: [] }

/** What an `authorize` asks, as a list of which all must pass. */
export function planAuthorize(node: Located | undefined, report: Report): Authorization[] {
  if (!node) return []
  const planned = planOne(node, report)
  return planned.kind === 'allOf' ? planned.parts : [planned]
}

function planOne(node: Located, report: Report): Authorization {
  const { value, source } = node
  if (isMapping(value)) return planMapping(node, report)
  if (!checkShape(node, authorizeSchema, '`authorize`', report)) return UNREADABLE
  if (typeof value === 'string') return { kind: 'function', name: value, source }
  return { kind: 'allOf', parts: node.items().flatMap((item) => planAuthorize(item, report)) }
}

function planMapping(node: Located, report: Report): Authorization {
  const entry = checkShape<ConditionEntry>(node, conditionSchema, 'this condition', report)
  if (!entry || entry.damaged) return UNREADABLE
  const reference = (key: 'value' | 'sameAs'): Reference => ({
    name: entry.get(key)!.value,
    source: entry.get(key)!.source,
  })
  const test = soleKey(entry, ['in', 'sameas', 'has', 'anyof'], 'of them', report)
  const choices = entry.get('anyOf')
  if (choices) {
    soleKey(entry, ['anyof', 'value'], 'of them', report)
    return { kind: 'anyOf', parts: choices.items().map((item) => planOne(item, report)) }
  }
  if (!test || !entry.get('value')) {
    report.error(
      'MISSING_KEY',
      entry.source,
      'a condition needs `value`, and one of `in`, `sameAs` and `has`',
    )
    return UNREADABLE
  }
  if (test === 'sameAs') return { kind: test, value: reference('value'), other: reference('sameAs') }
  const kind = test as 'in' | 'has'
  for (const { numeral, value, source } of entry.get(kind)!.items()) {
    if (numeral === undefined || numeral === String(value)) continue
    report.error(
      'BAD_VALUE',
      source,
      `\`${numeral}\` would be compared as \`${String(value)}\``,
      'write that, or put it in quotes',
    )
  }
  return { kind, value: reference('value'), wanted: composed([entry.value[kind]!].flat()) }
}

/** The functions and conditions in these, at any depth. */
export function leavesOf(authorizations: readonly Authorization[]): Authorization[] {
  return authorizations.flatMap((it) => ('parts' in it ? leavesOf(it.parts) : it))
}

export function referencesIn(authorizations: readonly Authorization[]): Reference[] {
  return leavesOf(authorizations).flatMap((it) => {
    if (it.kind === 'sameAs') return [it.value, it.other]
    return 'value' in it ? it.value : []
  })
}

/** Reports the references of a route that can never have a value. Columns are checked against the database later. */
export function checkReferences(route: PlannedRoute, report: Report): void {
  const { method, path, params, middleware, resource, target, defaults = {} } = route
  const ofScope = resource?.scope.map(({ value }) => value) ?? []
  for (const { name, source } of [
    ...referencesIn(route.authorize),
    ...ofScope,
    ...(kindOf(target).references?.(target) ?? []),
  ]) {
    const [root, first = '', ...rest] = name.split('.')
    const param = params.find((it) => it.name === first)
    if (root === 'params' && !param && Object.hasOwn(defaults, first)) continue
    if (root === 'user' && !middleware.some((use) => use.isOwn || use.name === 'auth')) {
      const message = `nothing sets \`ctx.user\` on ${method} ${path}, so \`${name}\` never passes there`
      report.warn('NO_USER', source, message, 'add the middleware `auth`')
    } else if (root === 'params' && !param) {
      const hint = didYouMean(
        first,
        params.map((it) => it.name),
      )
      report.error('UNKNOWN_PARAM', source, `${method} ${path} has no parameter \`${first}\``, hint)
    } else if (root === 'params' && rest.length > 0 && !param!.binding) {
      const message = `\`${first}\` is no row on ${method} ${path}, so it has no \`${rest[0]}\``
      report.error('UNKNOWN_PARAM', source, message, 'bind it to a model under `params`')
    }
  }
}

export function describeAuthorization(it: Authorization): string {
  if (it.kind === 'function') return it.name
  if ('parts' in it) {
    return `(${it.parts.map(describeAuthorization).join(it.kind === 'anyOf' ? ' or ' : ' and ')})`
  }
  if (it.kind === 'sameAs') return `${it.value.name} is ${it.other.name}`
  return it.kind === 'in'
    ? `${it.value.name} in [${it.wanted.join(', ')}]`
    : `${it.value.name} has ${it.wanted[0]}`
}
