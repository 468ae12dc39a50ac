// A resource that serves the rows of a model. Its columns are checked against the database later.

import { USUAL_PER_PAGE, type Action, type ParamEntry, type ResourceEntry } from '../../schemas/routes.js'
import type { Report, Source } from '../diagnostics/report.js'
import { didYouMean, oneOf } from '../diagnostics/suggest.js'
import type { Located } from '../manifest/located.js'
import { asksWho } from '../middleware/index.js'
import type {
  PlannedList,
  PlannedModel,
  PlannedResource,
  PlannedResponse,
  PlannedRoute,
  Reference,
} from '../planned.js'
import { reportHidden } from '../targets/model/checks.js'
import { modelNamed, referenceAt } from './models.js'
import { scopeAmong } from './params.js'
import type { Planning } from './route-list.js'
import { writtenFieldsOf } from './written-fields.js'

interface Item {
  param: string
  /** Its entries under `params`, the groups' and the resource's. */
  entries: Located<ParamEntry>[]
}

/** What its actions have in common. Nothing for a resource without a model. */
export function planModelResource(
  entry: Located<ResourceEntry>,
  { param, entries }: Item,
  { plan, report }: Planning,
): Omit<PlannedResource, 'action' | 'fields'> | undefined {
  const named = entry.get('model')
  const model = named && modelNamed(referenceAt(named), plan, report)
  if (!model) return undefined
  const declared = entries.at(-1)
  const rival = declared?.get('model')
  if (rival && rival.value !== model.name) {
    report.error(
      'CONFLICTING_KEYS',
      rival.source,
      `\`${param}\` is a row of the resource's model, \`${model.name}\``,
    )
  }
  // The scope of the item's binding holds for the whole resource, or the list would show what `show` refuses.
  const ofItem = scopeAmong(entries, { param, model: model.name, isItem: true }, report)
  const scope = [...scopeOf(entry.get('scope')?.entries() ?? [], ''), ...scopeOf([...ofItem], 'params.')]
  for (const { value } of scope.filter((it) => it.value.name.split('.', 2).join('.') === `params.${param}`)) {
    report.error(
      'UNKNOWN_PARAM',
      value.source,
      `a scope cannot depend on \`${param}\`, the row that it limits`,
    )
  }
  const list = planList(entry, model, report)
  if (!plan.partial) checkIncludes(list.include, model, report)
  return { model: model.name, param, by: declared?.get('by')?.value ?? model.key.name, scope, list }
}

function scopeOf(columns: [string, Located<string>][], prefix: string): PlannedResource['scope'] {
  return columns.map(([column, { value, source, keySource }]) => ({
    column: { name: column, source: keySource },
    value: { name: prefix + value, source },
  }))
}

function planList(entry: Located<ResourceEntry>, model: PlannedModel, report: Report): PlannedList {
  const list = entry.get('list')
  const named = (key: Exclude<keyof PlannedList, 'perPage'>): Reference[] =>
    list?.get(key)?.items().map(referenceAt) ?? []
  const [filter, search, sort] = [named('filter'), named('search'), named('sort')]
  for (const { name, source } of [...filter, ...search, ...sort]) {
    if (name.includes('${')) {
      report.error('BAD_PLACEHOLDER', source, 'a column of `list` takes no placeholder')
    }
    if (model.hidden.some((hidden) => hidden.name === name)) reportHidden({ name, source }, report)
  }
  return {
    filter,
    search,
    sort,
    include: named('include'),
    perPage: list?.get('perPage')?.value ?? USUAL_PER_PAGE,
  }
}

function checkIncludes(include: Reference[], model: PlannedModel, report: Report): void {
  const known = model.relations.map(({ name }) => name)
  for (const { name, source } of include.filter((it) => !known.includes(it.name))) {
    const hint = didYouMean(name, known) ?? "declare it under the model's `relations`"
    report.error('UNKNOWN_RELATION', source, `the model \`${model.name}\` has no relation \`${name}\``, hint)
  }
}

/** For an action that no handler answers. Gives whether it is a write that anyone may call. */
export function checkModelAction(
  entry: Located<ResourceEntry>,
  action: Action,
  { middleware, authorize, request }: Pick<PlannedRoute, 'middleware' | 'authorize' | 'request'>,
  report: Report,
): boolean {
  if (action === 'index' || action === 'show' || entry.damaged) return false
  const subject = `\`${action}\` of \`${entry.value.resource}\``
  const written = entry.get('requests')?.get(action)
  // A request that is named but missing has been reported.
  const lacksFields = request ? writtenFieldsOf(request).length === 0 : !written
  if (action !== 'destroy' && lacksFields) {
    report.error(
      'MISSING_KEY',
      written?.source ?? entry.source,
      `${subject} writes only validated fields, so it needs a request with \`body\` rules`,
      `give it one under \`requests\`, or leave it out with \`except: [${action}]\``,
    )
  }
  return !middleware.some(asksWho) && authorize.length === 0 && !request?.authorize.length
}

export function warnOfUnguarded(entry: Located<ResourceEntry>, actions: Action[], report: Report): void {
  if (actions.length === 0) return
  const message = `anyone may call ${oneOf(actions)} of \`${entry.value.resource}\``
  report.warn('UNGUARDED_WRITE', entry.source, message, 'add a middleware such as `auth`, or an `authorize`')
}

/** What an action answers when it succeeds. */
export function responsesOf(
  { model, action, list }: PlannedResource,
  source: Source,
): Record<string, PlannedResponse> {
  if (action === 'destroy') return { 204: { kind: 'empty', description: `The ${model} is deleted`, source } }
  const include = action === 'index' || action === 'show' ? list.include.map(({ name }) => name) : []
  const response: PlannedResponse = { kind: action === 'index' ? 'page' : 'model', model, include, source }
  return action === 'store' ? { 201: response } : { 200: response }
}
