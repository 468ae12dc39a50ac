import type { Report } from '../diagnostics/report.js'
import { didYouMean, oneOf } from '../diagnostics/suggest.js'
import type { Located } from '../manifest/located.js'
import { ALL_METHODS } from '../routing/route-index.js'

/** In capitals. Nothing, once the reason is in the report. */
export function methodOf({ source }: Located, written: string, report: Report): string | undefined {
  const method = written.toUpperCase()
  if (method === 'ANY' || ALL_METHODS.includes(method)) return method
  const hint = didYouMean(method, ALL_METHODS) ?? `write ${oneOf(ALL_METHODS)}, and several as a list`
  report.error('BAD_VALUE', source, `\`${written}\` is no method`, hint)
  return undefined
}

/** The `methods` of a route, in a fixed order. Nothing where they do not narrow it. */
export function planMethods(
  node: Located<string | string[]> | undefined,
  method: string,
  report: Report,
): string[] | undefined {
  if (!node) return undefined
  if (method !== 'ANY') {
    report.error(
      'CONFLICTING_KEYS',
      node.keySource,
      '`methods` narrows an `any` route',
      'write the path under `any`',
    )
    return undefined
  }
  const listed = node.items().map((item) => methodOf(item, item.value, report))
  return listed.includes('ANY') ? undefined : ALL_METHODS.filter((it) => listed.includes(it))
}
