import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from 'yaml'
import type { Report, Source } from '../diagnostics/report.js'
import { didYouMean } from '../diagnostics/suggest.js'
import { UNREADABLE_BYTE } from './decode.js'
import type { Syntax } from './documents.js'
import { MAX_NESTING, MAX_VALUES } from './limits.js'
import { isMapping, sourceAt, type Positions } from './located.js'
import { TOO_DEEP } from './syntax-errors.js'

export const TOO_MANY_VALUES = `more than 5 million values once aliases and includes are written out (the limit is ${MAX_VALUES})`

interface Flat {
  value: unknown
  record: number
  size: number
  height: number
}

type Member = [keyOffset: number, flat: Flat]

/** Ends a document that cannot be read further. Its cause is in the report. */
class Unreadable extends Error {}

/**
 * Turns YAML nodes into plain values and position records. An alias shares its anchor's value and
 * record, so a bomb is counted and refused without ever being written out.
 */
export class Flattener {
  readonly records: number[] = []
  size = 0
  readonly #anchors = new Map<string, Flat | 'open'>()
  readonly #members = new WeakMap<object, Map<string, Member>>()

  constructor(
    private readonly file: { lines: Omit<Positions, 'records'>; lossy: boolean } & Pick<
      Syntax,
      'earlierItems'
    >,
    private readonly report: Report,
  ) {}

  flatten(root: ParsedNode | null): Flat | undefined {
    this.#anchors.clear()
    try {
      return this.#node(root, 0, 0)
    } catch (error) {
      if (error instanceof Unreadable) return undefined
      throw error
    }
  }

  #node(node: ParsedNode | null, fallbackOffset: number, depth: number): Flat {
    const offset = node?.range[0] ?? fallbackOffset
    if (depth > MAX_NESTING) this.#stop('LIMIT_DEPTH', offset, TOO_DEEP)
    if (isAlias(node)) return this.#alias(node.source, offset, depth)

    this.#count(1, offset)
    if (node?.anchor) this.#anchors.set(node.anchor, 'open')
    let flat: Flat
    if (isMap(node)) {
      flat = this.#mapping(node, depth)
    } else if (isSeq(node)) {
      const earlier = this.file.earlierItems.get(offset) ?? []
      const items = earlier.concat(node.items).map((item) => this.#node(item, offset, depth + 1))
      const members = items.map((item): Member => [this.records[item.record]!, item])
      const values = items.map(({ value }) => value)
      flat = this.#record(values, offset, members)
    } else {
      flat = this.#record(node ? this.#scalar(node) : null, offset, [])
    }
    if (node?.anchor) this.#anchors.set(node.anchor, flat)
    return flat
  }

  #alias(name: string, offset: number, depth: number): Flat {
    const flat = this.#anchors.get(name)
    if (flat === 'open') this.#stop('YAML_ALIAS', offset, `the alias \`*${name}\` is inside its own anchor`)
    if (!flat) {
      const hint = didYouMean(name, this.#anchors.keys()) ?? 'quote a value that starts with `*`'
      this.#stop('YAML_ALIAS', offset, `no anchor \`&${name}\` stands earlier in this document`, hint)
    }
    if (depth + flat.height > MAX_NESTING) this.#stop('LIMIT_DEPTH', offset, TOO_DEEP)
    this.#count(flat.size, offset)
    return flat
  }

  #scalar({ value, range }: Scalar.Parsed): unknown {
    if (this.file.lossy && typeof value === 'string' && value.includes(UNREADABLE_BYTE)) {
      const source = this.#source(this.file.lines.text.indexOf(UNREADABLE_BYTE, range[0]))
      this.report.error('ENCODING', source, 'this value has bytes that are not UTF-8', 'save it as UTF-8')
    }
    return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value
  }

  #mapping(node: YAMLMap.Parsed, depth: number): Flat {
    const members = new Map<string, Member>()
    const written = new Map<string, number>()
    for (const { key, value } of node.items) {
      const offset = key?.range[0] ?? node.range[0]
      const name = this.#key(key, offset, depth)
      const flat = this.#node(value, offset, depth + 1)
      const first = written.get(name)
      if (name === '<<' && isScalar(key) && key.type === 'PLAIN') {
        this.#merge(flat.value, members, offset)
      } else if (first !== undefined) {
        const message = `duplicate key \`${name}\`: this mapping already has it on line ${this.#source(first).line}`
        this.report.error('DUPLICATE_KEY', this.#source(offset), message)
      } else {
        written.set(name, offset)
        members.set(name, [offset, flat])
      }
    }
    const mapping = Object.fromEntries([...members].map(([name, [, { value }]]) => [name, value]))
    this.#members.set(mapping, members)
    // Records follow the object's own key order, in which whole numbers come first.
    const ordered = Object.keys(mapping).map((name) => members.get(name)!)
    return this.#record(mapping, node.range[0], ordered)
  }

  /** A key may have an anchor, or be an alias, like any value. */
  #key(key: ParsedNode | null, offset: number, depth: number): string {
    if (isScalar(key)) {
      const value = key.anchor ? this.#node(key, offset, depth).value : this.#scalar(key)
      return typeof value === 'string' ? value : key.source
    }
    const aliased = isAlias(key) ? this.#alias(key.source, offset, depth).value : undefined
    if (aliased !== undefined && typeof aliased !== 'object') return String(aliased)
    this.#stop('YAML_SYNTAX', offset, 'a key must be plain text', 'quote text that starts with `{` or `[`')
  }

  #merge(merged: unknown, members: Map<string, Member>, offset: number): void {
    for (const mapping of [merged].flat()) {
      if (!isMapping(mapping)) this.#stop('YAML_ALIAS', offset, '`<<` takes a mapping or a list of mappings')
      for (const [name, member] of this.#members.get(mapping)!) {
        if (!members.has(name)) members.set(name, member)
      }
    }
  }

  #record(value: unknown, offset: number, members: Member[]): Flat {
    const flat = { value, record: this.records.push(offset) - 1, size: 1, height: 0 }
    for (const [keyOffset, { record, size, height }] of members) {
      this.records.push(keyOffset, record)
      flat.size += size
      flat.height = Math.max(flat.height, height + 1)
    }
    return flat
  }

  #count(values: number, offset: number): void {
    this.size += values
    if (this.size > MAX_VALUES) this.#stop('LIMIT_VALUES', offset, TOO_MANY_VALUES)
  }

  #source(offset: number): Source {
    return sourceAt(this.file.lines, offset)
  }

  #stop(code: string, offset: number, message: string, hint?: string): never {
    this.report.error(code, this.#source(offset), message, hint)
    throw new Unreadable()
  }
}
