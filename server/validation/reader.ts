import { isDeepStrictEqual } from 'node:util'
import type { Context } from '../http/context.js'
import { defaultOf, ruleOf, type Field, type Rule } from '../plan/fields.js'
import { syntaxOf } from '../plan/rules.js'
import type { Check, Checks } from './checks.js'
import { applies, confirmationOf, type Frame } from './conditions.js'
import { CONVERTERS, isBlank, toFormatted } from './convert.js'
import { customMessage, standardMessage, type Messages } from './messages.js'
import type { Run } from './run.js'

/** Gives true, or a message of its own, or anything else for the standard message. */
export type Lookup = (value: unknown, ctx: Context) => unknown

/** What rules reach outside their request for. */
export interface Surroundings {
  checks: Checks
  lookupFor: (rule: Rule, field: Field) => Lookup | undefined
  nested: (name: string) => { root: Field; messages: Messages }
}

const FORMATTED = /^(email|url|uuid|date|datetime)$/

interface Place extends Frame {
  /** The messages of this request and of those around it, outermost first, with their keys' prefix. */
  messages: { prefix: string; messages: Messages }[]
}

/** Converts and checks one field, and all below it. It gives only what is declared. */
export class FieldReader {
  readonly #convert
  readonly #required: Rule | undefined
  readonly #conditions: Rule[]
  readonly #nullable: boolean
  readonly #sometimes: boolean
  readonly #confirmed: Rule | undefined
  readonly #default: string | undefined
  readonly #checks: [Rule, Check][]
  readonly #lookups: [Rule, Lookup][]
  readonly #children: [string, FieldReader][]
  readonly #items: FieldReader | undefined
  readonly #nestedName: string | undefined
  /** Made on first use, because a request may nest itself. */
  #nested: { reader: FieldReader; messages: Messages } | undefined

  constructor(
    private readonly field: Field,
    private readonly surroundings: Surroundings,
  ) {
    const { rules, type, children, items } = field
    const paired = <T>(find: (rule: Rule) => T | undefined): [Rule, T][] =>
      rules.map((rule): [Rule, T] => [rule, find(rule)!]).filter(([, found]) => found)
    this.#convert = rules.some(({ name }) => FORMATTED.test(name)) ? toFormatted : CONVERTERS[type]
    this.#required = ruleOf(field, 'required') ?? ruleOf(field, 'accepted')
    this.#conditions = rules.filter(({ name }) => name.startsWith('required_'))
    this.#nullable = !!ruleOf(field, 'nullable')
    this.#sometimes = !!ruleOf(field, 'sometimes')
    this.#confirmed = ruleOf(field, 'confirmed')
    this.#default = ruleOf(field, 'default')?.args[0]
    this.#checks = paired((rule) => surroundings.checks.checkFor(rule, type))
    this.#lookups = paired((rule) => surroundings.lookupFor(rule, field))
    this.#children = [...children].map(([name, child]) => [name, new FieldReader(child, surroundings)])
    this.#items = items && new FieldReader(items, surroundings)
    this.#nestedName = ruleOf(field, 'nested')?.args[0]
  }

  /** Reads a whole part of a request. `name` is what errors call it when it is of the wrong type. */
  readRoot(data: unknown, name: string, messages: Messages, run: Run): unknown {
    const place = { root: this.field, data, prefix: '', messages: [{ prefix: '', messages }] }
    const empty = this.field.type === 'array' ? [] : {}
    const value = data === undefined ? empty : this.#convert(data, run.inForm)
    if (value !== undefined) return this.#readInside(value, '', place, run)
    return this.#failType(name, place, run)
  }

  /** Nothing for a field that is absent, or that failed. */
  #read(sent: unknown, key: string, place: Place, run: Run): unknown {
    if (sent === undefined || sent === null || isBlank(sent)) return this.#readMissing(sent, key, place, run)
    const converted = this.#convert(sent, run.inForm)
    if (converted === undefined) return this.#failType(key, place, run)

    const failuresBefore = run.failures.length
    const lookupsBefore = run.lookups?.length ?? 0
    const value =
      typeof converted === 'object' ? this.#readInside(converted, `${key}.`, place, run) : converted
    // An item that failed is missing from the value, but it was sent.
    const counted = run.failures.length > failuresBefore ? converted : value
    const requirement = Array.isArray(counted) && counted.length === 0 && this.#requirement(key, place)
    if (requirement) return this.#fail(requirement, key, place, run)

    for (const [rule, check] of this.#checks) {
      if (check(counted)) continue
      this.#fail(rule, key, place, run)
      // A list that is too long must not cost a query for each of its items.
      run.lookups?.splice(lookupsBefore)
    }
    if (
      this.#confirmed &&
      !isDeepStrictEqual(this.#convert(confirmationOf(key, place), run.inForm), converted)
    ) {
      this.#fail(this.#confirmed, key, place, run)
    }
    if (this.#lookups.length > 0 && run.failures.length === failuresBefore)
      this.#lookUp(value, key, place, run)
    return value
  }

  #readMissing(sent: unknown, key: string, place: Place, run: Run): unknown {
    const isAbsent = sent === undefined || (sent !== null && !this.#nullable)
    if (isAbsent && this.#default !== undefined) {
      const value = defaultOf(this.#default, this.field.type)
      return typeof value === 'object' ? this.#readInside(value, `${key}.`, place, run) : value
    }
    if (sent === undefined && this.#sometimes) return undefined
    const requirement = this.#requirement(key, place)
    if (requirement) return this.#fail(requirement, key, place, run)
    if (!isAbsent) return this.#nullable ? null : this.#fail({ name: 'nullable', args: [] }, key, place, run)

    // Nobody called this object optional: only its members' keys say that it exists.
    if (this.field.rules.length > 0 || this.#children.length === 0) return undefined
    const members = this.#readInside({}, `${key}.`, place, run) as object
    return Object.keys(members).length > 0 ? members : undefined
  }

  #requirement(key: string, place: Place): Rule | undefined {
    return this.#required ?? this.#conditions.find((rule) => applies(rule, key, place))
  }

  #readInside(value: unknown, prefix: string, place: Place, run: Run): unknown {
    if (this.#nestedName !== undefined) return this.#readNested(value, prefix, place, run)
    const sent = value as Record<string, unknown>
    if (this.#items) {
      const entries: [string, unknown][] = []
      for (const name in sent) {
        if (run.full) break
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
      const { root, messages } = this.surroundings.nested(this.#nestedName!)
      this.#nested = { reader: new FieldReader(root, this.surroundings), messages }
    }
    const { reader, messages } = this.#nested
    const around = outer.messages.map((it) => ({ ...it, prefix: `${it.prefix}${this.field.key}.` }))
    const place = { root: reader.field, data, prefix, messages: [...around, { prefix: '', messages }] }
    return reader.#readInside(data, prefix, place, run)
  }

  #lookUp(value: unknown, key: string, place: Place, run: Run): void {
    if (run.wanted && !run.wanted(key)) return
    run.lookups ??= []
    run.lookups.push(async (ctx) => {
      for (const [rule, lookup] of this.#lookups) {
        const verdict = await lookup(value, ctx)
        if (verdict === true) continue
        return this.#fail(rule, key, place, run, typeof verdict === 'string' && verdict ? verdict : undefined)
      }
    })
  }

  #failType(key: string, place: Place, run: Run): undefined {
    return this.#fail(ruleOf(this.field, 'accepted') ?? { name: this.field.type, args: [] }, key, place, run)
  }

  #fail(
    rule: { name: string; args: string[] },
    key: string,
    place: Place,
    run: Run,
    own?: string,
  ): undefined {
    const { type, rules } = this.field
    const typeNames = rules.filter(({ name }) => syntaxOf(name)!.type).map(({ name }) => name)
    const names = rule.name === type ? [...typeNames, type === 'scalar' ? 'string' : type] : [rule.name]
    const written = place.messages
      .map(({ prefix, messages }) => customMessage(messages, key, prefix + this.field.key, names))
      .find((message) => message !== undefined)
    run.fail(key, names[0]!, written ?? own ?? standardMessage(key, rule, type))
  }
}
