import { requestSchema, type RequestEntry } from '../../schemas/declarations.js'
import type { Report } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { hasPlaceholder } from '../manifest/environment.js'
import type { Located } from '../manifest/located.js'
import type { Pacer } from '../manifest/pacer.js'
import { checkShape } from '../manifest/shape.js'
import { allFields, fieldAt, fieldTree, isInsideNested, type Field } from './fields.js'
import type { Plan, PlannedField, PlannedRequest, PlannedRule, PlannedSchema, Reference } from './plan.js'
import { RULES, syntaxOf } from './rules.js'
import { soleKey } from './target.js'

export const RULE_PARTS = ['headers', 'query', 'body'] as const
export type RulePart = (typeof RULE_PARTS)[number]

export function rulesOf(request: PlannedRequest): PlannedRule[] {
  const all: PlannedRule[] = []
  for (const part of RULE_PARTS) for (const { rules } of request[part] ?? []) all.push(...rules)
  return all
}

/** A request, and every request that it nests at any depth. */
export function withNested(request: PlannedRequest, named: Plan['requests']): PlannedRequest[] {
  const found = new Set([request])
  for (const current of found) {
    for (const { name, argument = '' } of rulesOf(current)) {
      const nested = name === 'nested' && named.get(argument.trim())
      if (nested) found.add(nested)
    }
  }
  return [...found]
}

/** Plans named and inline requests. */
export class RequestPlanner {
  /** An anchor, or a file included twice, gives many routes one request. */
  readonly #inline = new Map<unknown, PlannedRequest | undefined>()

  constructor(
    private readonly declared: ReadonlyMap<string, Located>,
    private readonly plan: Plan,
    private readonly report: Report,
  ) {}

  async planNamed(pacer: Pacer): Promise<void> {
    for (const [name, node] of this.declared) {
      if (pacer.due) await pacer.rest()
      const request = this.#plan(node, `the request \`${name}\``)
      if (request) this.plan.requests.set(name, { ...request, name, source: node.keySource })
    }
  }

  readonly requestOf = (node: Located | undefined): PlannedRequest | undefined => {
    if (!node) return undefined
    const { value, source } = node
    if (typeof value !== 'string') {
      if (!this.#inline.has(value)) this.#inline.set(value, this.#plan(node, '`request`'))
      return this.#inline.get(value)
    }
    this.#checkName({ name: value, source })
    return this.plan.requests.get(value)
  }

  #checkName({ name, source }: Reference): void {
    if (this.declared.has(name) || this.plan.partial) return
    this.report.error(
      'UNKNOWN_REQUEST',
      source,
      `no request is named \`${name}\``,
      didYouMean(name, this.declared.keys()),
    )
  }

  #plan(node: Located, subject: string): PlannedRequest | undefined {
    const { report } = this
    const entry = checkShape<RequestEntry>(node, requestSchema, subject, report)
    if (!entry) return undefined
    soleKey(entry, ['body', 'bodyschema'], 'of them', report)
    soleKey(entry, ['query', 'queryschema'], 'of them', report)
    const authorize = entry.get('authorize')
    const request: PlannedRequest = {
      authorize: authorize && { name: authorize.value, source: authorize.source },
      bodySchema: schemaOf(entry.get('bodySchema')),
      querySchema: schemaOf(entry.get('querySchema')),
      messages: entry.get('messages')?.value ?? {},
      source: entry.source,
    }
    const trees: Field[] = []
    for (const part of RULE_PARTS) {
      const fields = entry.get(part)
      if (!fields) continue
      request[part] = fields.entries().map(([name, rules]) => planField(name, rules))
      trees.push(fieldTree(request[part], fields.source, report))
      if (part !== 'body') this.#refuseFiles(trees.at(-1)!, part)
    }
    for (const { name, argument, source } of rulesOf(request)) {
      if (name === 'nested' && argument) this.#checkNested({ name: argument.trim(), source })
      if (name === 'custom' && hasPlaceholder(argument)) {
        report.error('BAD_PLACEHOLDER', source, 'a dotted name takes no placeholder')
      }
    }
    if (!entry.damaged) this.#checkMessages(entry, request, trees)
    return request
  }

  #refuseFiles(tree: Field, part: string): void {
    for (const { type, key, source } of allFields(tree)) {
      if (type === 'file')
        this.report.error('BAD_RULE', source, `\`${key}\` is in the ${part}, where no file can be`)
    }
  }

  #checkNested(reference: Reference): void {
    this.#checkName(reference)
    const nested = this.declared.get(reference.name)
    if (!nested || nested.get('body')) return
    this.report.error('BAD_RULE', reference.source, `\`${reference.name}\` has no \`body\` rules to nest`)
  }

  #checkMessages(entry: Located<RequestEntry>, request: PlannedRequest, trees: Field[]): void {
    const schemas = [request.bodySchema, request.querySchema].flatMap((it) => it ?? [])
    for (const [key, { keySource }] of entry.get('messages')?.entries() ?? []) {
      const [, owner = '', rule = ''] = /^(.*)\.([^.]*)$/.exec(key) ?? []
      const written = rulesOf(request).filter(({ field }) => field === owner)
      const hasRule = (): boolean =>
        written.some(({ name }) => name === rule || hasPlaceholder(name)) ||
        !!syntaxOf(rule)?.type ||
        rule === 'nullable'
      const fits = (tree: Field): boolean =>
        !!fieldAt(tree, key) || isInsideNested(tree, key) || (!!fieldAt(tree, owner) && hasRule())
      if (trees.some(fits) || schemas.some((it) => mentions(it, key.split('.')[0]!))) continue

      const fields = trees.flatMap(allFields).map((field) => field.key)
      const known = [...fields, ...rulesOf(request).map(({ field, name }) => `${field}.${name}`)]
      const isRule = owner !== '' && fields.includes(owner) && (written.length > 0 || rule in RULES)
      const why = isRule ? `\`${owner}\` has no rule \`${rule}\`` : 'there is no such field'
      this.report.error(
        'UNKNOWN_FIELD',
        keySource,
        `the message for \`${key}\` is never used: ${why}`,
        didYouMean(key, known),
      )
    }
  }
}

function mentions({ schema }: PlannedSchema, name: string): boolean {
  const has = (value: unknown): boolean =>
    value === name ||
    (typeof value === 'object' && Object.entries(value ?? {}).some(([key, it]) => key === name || has(it)))
  return ['*', 'body', 'query'].includes(name) || has(schema)
}

function schemaOf(node: Located<PlannedSchema['schema']> | undefined): PlannedSchema | undefined {
  return node && { schema: node.value, source: node.source }
}

function planField(field: string, node: Located<string | string[]>): PlannedField {
  const items = node.items()
  const isList = Array.isArray(node.value)
  const texts = isList ? items.map(({ value }) => value) : String(node.value).split('|')
  const rules = texts.map((text, at): PlannedRule => {
    const rule = text.trim()
    // The colon of `${RULE:-x}` is not the rule's.
    const colon = rule.startsWith('${') ? -1 : rule.indexOf(':')
    const name = colon === -1 ? rule : rule.slice(0, colon).trim()
    const argument = colon === -1 ? undefined : rule.slice(colon + 1)
    return { name, argument, field, source: items[isList ? at : 0]!.sourceOf(rule) }
  })
  const isBlank = ({ name, argument }: PlannedRule): boolean => name === '' && argument === undefined
  return {
    name: field,
    rules: rules.some(isBlank) ? rules.filter((rule) => !isBlank(rule)) : rules,
    source: node.keySource,
  }
}
