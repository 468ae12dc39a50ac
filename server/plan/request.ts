// Plans one request from its entry. What it says of other requests is for `RequestPlanner` to check.

import { requestSchema, type RequestEntry } from '../../schemas/requests.js'
import type { Report } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { composed } from '../manifest/composed.js'
import { hasPlaceholder } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import { checkShape, soleKey } from '../manifest/shape.js'
import type { PlannedRequest, PlannedSchema } from '../planned.js'
import { fieldTree } from '../rules/field-tree.js'
import { allFields, fieldAt, isInsideNested, type Field } from '../rules/field.js'
import { ruleNamed, RULES } from '../rules/index.js'
import { planAuthorize } from './authorize.js'
import type { NamedRules } from './named-rules.js'
import { RULE_PARTS, rulesOf } from './requests.js'

interface Tools {
  namedRules: NamedRules
  report: Report
}

/** `name` is absent for a request that is written inline. */
export function planRequest(
  node: Located,
  name: string | undefined,
  tools: Tools,
): PlannedRequest | undefined {
  const { namedRules, report } = tools
  const subject = name === undefined ? '`request`' : `the request \`${name}\``
  const entry = checkShape<RequestEntry>(node, requestSchema, subject, report)
  if (!entry) return undefined
  soleKey(entry, ['body', 'bodyschema'], 'of them', report)
  soleKey(entry, ['query', 'queryschema'], 'of them', report)
  const request: PlannedRequest = {
    authorize: planAuthorize(entry.get('authorize'), report),
    bodySchema: schemaOf(entry.get('bodySchema')),
    querySchema: schemaOf(entry.get('querySchema')),
    messages: composed(entry.get('messages')?.value ?? {}),
    source: entry.source,
  }
  const trees: Field[] = []
  for (const part of RULE_PARTS) {
    const fields = entry.get(part)
    if (!fields) continue
    request[part] = fields.entries().map(([key, rules]) => ({
      name: composed(key),
      rules: namedRules.rulesOf(composed(key), rules, report),
      source: rules.keySource,
    }))
    const tree = fieldTree(request[part], fields.source, report)
    if (part !== 'body') refuseFiles(tree, part, report)
    trees.push(tree)
  }
  for (const rule of rulesOf(request)) {
    if (rule.name === 'custom' && hasPlaceholder(rule.argument)) {
      report.error('BAD_PLACEHOLDER', rule.source, 'a dotted name takes no placeholder')
    }
  }
  if (!entry.damaged) checkMessages(entry, request, trees, tools)
  return name === undefined ? request : { ...request, name, source: node.keySource }
}

function refuseFiles(tree: Field, part: string, report: Report): void {
  for (const { type, key, source } of allFields(tree)) {
    if (type === 'file') {
      report.error('BAD_RULE', source, `\`${key}\` is in the ${part}, where no file can be`)
    }
  }
}

function checkMessages(
  entry: Located<RequestEntry>,
  request: PlannedRequest,
  trees: Field[],
  { namedRules, report }: Tools,
): void {
  const schemas = [request.bodySchema, request.querySchema].flatMap((it) => it ?? [])
  for (const [spelt, { keySource }] of entry.get('messages')?.entries() ?? []) {
    const key = composed(spelt)
    const [, owner = '', rule = ''] = /^(.*)\.([^.]*)$/.exec(key) ?? []
    const written = rulesOf(request).filter(({ field }) => field === owner)
    const hasRule = (): boolean =>
      written.some(({ name, namedAs }) => name === rule || namedAs === rule || hasPlaceholder(name)) ||
      !!ruleNamed(rule)?.type ||
      rule === 'nullable'
    const fits = (tree: Field): boolean =>
      !!fieldAt(tree, key) || isInsideNested(tree, key) || (!!fieldAt(tree, owner) && hasRule())
    if (trees.some(fits) || schemas.some((it) => mentions(it, key.split('.')[0]!))) continue

    const fields = trees.flatMap(allFields).map((field) => field.key)
    const known = [
      ...fields,
      ...rulesOf(request).map(({ field, name, namedAs }) => `${field}.${namedAs ?? name}`),
    ]
    const isRule =
      owner !== '' && fields.includes(owner) && (written.length > 0 || rule in RULES || namedRules.has(rule))
    const why = isRule ? `\`${owner}\` has no rule \`${rule}\`` : 'there is no such field'
    report.error(
      'UNKNOWN_FIELD',
      keySource,
      `the message for \`${key}\` is never used: ${why}`,
      didYouMean(key, known),
    )
  }
}

function mentions({ schema }: PlannedSchema, name: string): boolean {
  const has = (value: unknown): boolean =>
    value === name ||
    (typeof value === 'object' && Object.entries(value ?? {}).some(([key, it]) => key === name || has(it)))
  return ['*', 'body', 'query'].includes(name) || has(schema)
}

function schemaOf(node: Located<PlannedSchema['schema']> | undefined): PlannedSchema | undefined {
  return node && { schema: composed(node.value), source: node.source }
}
