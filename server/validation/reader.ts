import { converterOf, isBlank, isEmpty } from '../rules/convert.js'
import { ruleOf, wildcardsIn, type Field, type Rule } from '../rules/field.js'
import { kindOfRule } from '../rules/index.js'
import type { Check, Lookup } from '../rules/kind.js'
import { keepsBlank, parseDefault, takesNull } from '../rules/presence.js'
import type { Checks } from './checks.js'
import { Failures, type Place } from './failures.js'
import type { Messages } from './messages.js'
import { admissionOf, requirementOf, type Admission, type Requirement } from './presence.js'
import type { Run } from './run.js'
import { comparesWithSent, isExcused, valueAt, withStored } from './stored-row.js'

/** What rules reach outside their request for. */
export interface ReaderTools {
  checks: Checks
  lookupFor: (rule: Rule, field: Field) => Lookup | undefined
  nested: (name: string) => { root: Field; messages: Messages }
}

/** Converts and checks one field, and all below it. It gives only what is declared. */
export class FieldReader {
  readonly #convert
  readonly #failures: Failures
  readonly #admission: Admission | undefined
  readonly #requirement: Requirement
  readonly #nullable: boolean
  readonly #sometimes: boolean
  readonly #bails: boolean
  readonly #default: string | undefined
  readonly #checks: [Rule, Check][]
  /** Asked ahead of a pattern, which can be slow on a text that is too long anyway. */
  readonly #sizeChecks: Check[]
  readonly #lookups: [Rule, Lookup][]
  /** Gives text or a number the type of the column in which `exists` looks. */
  readonly #asLookedUp: Lookup['convert']
  readonly #children: [string, FieldReader][]
  readonly #items: FieldReader | undefined
  /** How many `*`s its key has, which is where in `indexes` the name of its own item goes. */
  readonly #depth: number
  readonly #nestedName: string | undefined
  /** Made on first use, because a request may nest itself. */
  #nested: { reader: FieldReader; messages: Messages } | undefined

  constructor(
    private readonly field: Field,
    private readonly tools: ReaderTools,
    root: Field = field,
  ) {
    const { key, rules, children, items } = field
    const setting = { field, root }
    const paired = <T>(find: (rule: Rule) => T | undefined): [Rule, T][] =>
      rules.map((rule): [Rule, T] => [rule, find(rule)!]).filter(([, found]) => found)
    this.#convert = converterOf(field)
    this.#failures = new Failures(field)
    this.#admission = admissionOf(setting)
    this.#requirement = requirementOf(setting)
    this.#nullable = takesNull(field)
    this.#sometimes = !!ruleOf(field, 'sometimes')
    this.#bails = !!ruleOf(field, 'bail')
    this.#default = ruleOf(field, 'default')?.args[0]
    this.#checks = paired((rule) => tools.checks.checkFor(rule, setting))
    const rank = ([rule]: [Rule, Check]): number => (kindOfRule(rule).isAskedLast ? 1 : 0)
    if (!this.#bails) this.#checks.sort((a, b) => rank(a) - rank(b))
    const sizeChecks = this.#checks.flatMap(([rule, check]) => (kindOfRule(rule).limitsSize ? check : []))
    this.#sizeChecks = rules.some((rule) => kindOfRule(rule).canBeSlow) ? sizeChecks : []
    this.#lookups = paired((rule) => tools.lookupFor(rule, field))
    const isOpen = field.type === 'scalar' && !ruleOf(field, 'default')
    this.#asLookedUp = isOpen ? this.#lookups.find(([{ name }]) => name === 'exists')?.[1].convert : undefined
    this.#children = [...children].map(([name, child]) => [name, new FieldReader(child, tools, root)])
    this.#items = items && new FieldReader(items, tools, root)
    this.#depth = wildcardsIn(key)
    this.#nestedName = ruleOf(field, 'nested')?.args[0]
  }

  /** Reads a whole part of a request. `name` is what errors call it when it is of the wrong type. */
  readRoot(data: unknown, name: string, messages: Messages, run: Run): unknown {
    const place = this.#placeOf(data, run.write?.stored, [{ prefix: '', messages }], run)
    const empty = this.field.type === 'array' ? [] : {}
    const value = data === undefined ? empty : this.#convert(data, run.inForm)
    if (value !== undefined) return this.#readInside(value, '', place, run)
    return this.#failures.ofType(name, place, run)
  }

  #placeOf(sent: unknown, stored: unknown, messages: Place['messages'], { inForm }: Run): Place {
    const update = stored === undefined ? undefined : { sent, stored }
    const data = update ? withStored(this.field, sent, stored) : sent
    return { root: this.field, data, update, inForm, indexes: [], memos: undefined, messages }
  }

  /** Nothing for a field that is absent, or that failed. */
  #read(sent: unknown, key: string, place: Place, run: Run): unknown {
    const verdict = this.#admission?.(sent, place)
    if (verdict === 'dropped') return this.#readMissing(undefined, key, place, run)
    if (verdict) return this.#failures.ofRule(verdict, key, place, run)
    if (sent === undefined || sent === null || isBlank(sent)) return this.#readMissing(sent, key, place, run)
    const typed = this.#convert(sent, run.inForm)
    if (typed === undefined) return this.#failures.ofType(key, place, run)
    // Rules must judge what the handler will get: `01` is the row `1`, which `not_in` may forbid.
    const converted = this.#asLookedUp && typeof typed === 'string' ? String(this.#asLookedUp(typed)) : typed

    const failuresBefore = run.failures.length
    const lookupsBefore = run.lookups?.length ?? 0
    const value =
      typeof converted === 'object' ? this.#readInside(converted, `${key}.`, place, run) : converted
    // An item that failed is missing from the value, but it was sent.
    const counted = run.failures.length > failuresBefore ? converted : value
    const requirement = Array.isArray(counted) && counted.length === 0 && this.#requirement(place)
    if (requirement) return this.#failures.ofRule(requirement, key, place, run)

    const hasWrongSize = this.#sizeChecks.some((check) => !check(counted, false, sent, place))
    for (const [rule, check] of this.#checks) {
      if (check(counted, hasWrongSize, sent, place)) continue
      this.#failures.ofRule(rule, key, place, run)
      // A list that is too long must not cost a query for each of its items.
      run.lookups?.splice(lookupsBefore)
      if (this.#bails) break
    }
    if (this.#lookups.length > 0 && run.failures.length === failuresBefore) {
      this.#lookUp(value, key, place, run)
    }
    return this.#asLookedUp ? this.#asLookedUp(value) : value
  }

  #readMissing(sent: unknown, key: string, place: Place, run: Run): unknown {
    const isAbsent = sent === undefined || (sent !== null && !this.#nullable)
    // An item is sent with its whole list, so nothing stored stands in for it.
    const staysAsStored =
      isAbsent && place.update !== undefined && this.#depth === 0 && !this.#keepsBlank(sent)
    if (staysAsStored) this.#checkStored(key, place, run)
    if (isAbsent && this.#default !== undefined) {
      const value = parseDefault(this.#default, this.field.type)
      return typeof value === 'object' ? this.#readInside(value, `${key}.`, place, run) : value
    }
    if (sent === undefined && this.#sometimes) return undefined
    const requirement = this.#requirement(place)
    if (requirement && !(staysAsStored && isExcused(this.field, requirement, place, this.#requirement))) {
      return this.#failures.ofRule(requirement, key, place, run)
    }
    if (!isAbsent && this.#nullable) return null
    if (this.#keepsBlank(sent)) return ''
    if (!isAbsent) {
      return this.#failures.ofRule({ name: 'nullable', args: [], source: this.field.source }, key, place, run)
    }

    // Nobody called this object optional: only its members' keys say that it exists.
    if (this.field.rules.length > 0 || this.#children.length === 0) return undefined
    const members = this.#readInside({}, `${key}.`, place, run) as object
    return Object.keys(members).length > 0 ? members : undefined
  }

  #keepsBlank(sent: unknown): boolean {
    return isBlank(sent) && keepsBlank(this.field)
  }

  /** The stored value must still pass the rules that compare it with a field that was sent. */
  #checkStored(key: string, place: Place, run: Run): void {
    const stored = valueAt(place.data, this.field.key)
    const value = isEmpty(stored) ? undefined : this.#convert(stored, false)
    if (value === undefined) return
    for (const [rule, check] of this.#checks) {
      if (comparesWithSent(rule, place) && !check(value, false, stored, place)) {
        this.#failures.ofRule(rule, key, place, run)
      }
    }
    // The members of an object without rules are read by themselves.
    if (this.field.rules.length === 0) return
    for (const [name, child] of this.#children) child.#checkStoredMember(`${key}.${name}`, place, run)
  }

  /** Its object was left out, so only a field outside that can have come to require it. */
  #checkStoredMember(key: string, place: Place, run: Run): void {
    this.#checkStored(key, place, run)
    const rule = this.#sometimes ? undefined : this.#requirement(place)
    if (!rule || kindOfRule(rule).requires === true) return
    if (!isExcused(this.field, rule, place, this.#requirement)) this.#failures.ofRule(rule, key, place, run)
  }

  #readInside(value: unknown, prefix: string, place: Place, run: Run): unknown {
    if (this.#nestedName !== undefined) return this.#readNested(value, prefix, place, run)
    const sent = value as Record<string, unknown>
    if (this.#items) {
      const entries: [string, unknown][] = []
      for (const name in sent) {
        if (run.full) break
        place.indexes[this.#depth] = name
        const item = this.#items.#read(sent[name], prefix + name, place, run)
        if (item !== undefined) entries.push([name, item])
      }
      return Array.isArray(sent) ? entries.map(([, item]) => item) : Object.fromEntries(entries)
    }
    if (this.#children.length === 0 && prefix !== '') return value
    const members: Record<string, unknown> = {}
    for (const [name, child] of this.#children) {
      const member = child.#read(
        Object.hasOwn(sent, name) ? sent[name] : undefined,
        prefix + name,
        place,
        run,
      )
      if (member !== undefined) members[name] = member
    }
    return members
  }

  #readNested(data: unknown, prefix: string, outer: Place, run: Run): unknown {
    if (!this.#nested) {
      const { root, messages } = this.tools.nested(this.#nestedName!)
      this.#nested = { reader: new FieldReader(root, this.tools), messages }
    }
    const { reader, messages } = this.#nested
    const around = outer.messages.map((it) => ({ ...it, prefix: `${it.prefix}${this.field.key}.` }))
    const stored =
      outer.update && this.#depth === 0 ? valueAt(outer.update.stored, this.field.key) : undefined
    const place = reader.#placeOf(data, stored ?? undefined, [...around, { prefix: '', messages }], run)
    return reader.#readInside(data, prefix, place, run)
  }

  #lookUp(value: unknown, key: string, place: Place, run: Run): void {
    if (run.wanted && !run.wanted(key)) return
    run.lookups ??= []
    run.lookups.push({
      value,
      lookups: this.#lookups,
      fail: (rule, message) => this.#failures.ofRule(rule, key, place, run, message),
    })
  }
}
