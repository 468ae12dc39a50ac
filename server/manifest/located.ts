import type { Source } from '../diagnostics/report.js'

/** Where the values of one file stand. It is flat, so that it leaves a worker thread cheaply. */
export interface Positions {
  file: string
  text: string
  lineStarts: Int32Array
  /** A record for each value: its offset, then for each child the key's offset and the child's record. */
  records: Int32Array
}

const LONGEST_NUMERAL = 64

type Item<T> = T extends readonly (infer Element)[] ? Element : T
type Child<T, Key> = T extends object ? (Key extends keyof T ? Exclude<T[Key], undefined> : unknown) : never

export function lineStartsOf(text: string): Int32Array {
  const starts = [0]
  for (let end = text.indexOf('\n'); end !== -1; end = text.indexOf('\n', end + 1)) starts.push(end + 1)
  return Int32Array.from(starts)
}

export function sourceAt({ file, lineStarts }: Omit<Positions, 'records'>, offset: number): Source {
  let low = 0
  let high = lineStarts.length - 1
  while (low < high) {
    const middle = (low + high + 1) >> 1
    if (lineStarts[middle]! <= offset) low = middle
    else high = middle - 1
  }
  return { file, line: low + 1, column: Math.max(0, offset - lineStarts[low]!) + 1 }
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** A manifest value that knows its place in the file, and that of everything in it. */
export class Located<T = unknown> {
  constructor(
    readonly value: T,
    private readonly positions: Positions,
    private readonly record: number,
    private readonly keyOffset: number = positions.records[record]!,
    private readonly skipped?: ReadonlySet<string>,
  ) {}

  get source(): Source {
    return sourceAt(this.positions, this.positions.records[this.record]!)
  }

  /** The place of the key that holds this value. */
  get keySource(): Source {
    return sourceAt(this.positions, this.keyOffset)
  }

  /** True when keys were left out for their mistakes, so a missing key is no further mistake. */
  get damaged(): boolean {
    return this.skipped !== undefined
  }

  /** The place of a piece of this text value, such as one rule among several. */
  sourceOf(piece: string): Source {
    const start = this.positions.records[this.record]!
    const text = this.positions.text.slice(start, start + String(this.value).length * 2 + 2)
    return sourceAt(this.positions, start + Math.max(0, text.indexOf(piece)))
  }

  /** A number as it is written, which may be `007` for 7. Nothing for any other value. */
  get numeral(): string | undefined {
    if (typeof this.value !== 'number') return undefined
    const start = this.positions.records[this.record]!
    return /^[-+.\d][\w.+-]*/.exec(this.positions.text.slice(start, start + LONGEST_NUMERAL))?.[0]
  }

  get<Key extends string>(key: Key): Located<Child<T, Key>> | undefined {
    const { value } = this
    if (!isMapping(value) || !Object.hasOwn(value, key) || this.skipped?.has(key)) return undefined
    return this.#child(value[key] as Child<T, Key>, Object.keys(value).indexOf(key))
  }

  /** The items of a list. Any other value stands for a list of one. */
  items(): Located<Item<T>>[] {
    if (!Array.isArray(this.value)) return [this as Located<unknown> as Located<Item<T>>]
    return this.value.map((item: Item<T>, index) => this.#child(item, index))
  }

  entries(): [string, Located<Child<T, keyof T>>][] {
    if (!isMapping(this.value)) return []
    return Object.entries(this.value)
      .map(([key, value], index): [string, Located<Child<T, keyof T>>] => [
        key,
        this.#child(value as Child<T, keyof T>, index),
      ])
      .filter(([key]) => !this.skipped?.has(key))
  }

  /** The items of a list, or the values of a mapping. */
  children(): Located[] {
    return Array.isArray(this.value) ? this.items() : this.entries().map(([, child]) => child)
  }

  /** The value at a path, or the nearest one above it. */
  at([step, ...rest]: readonly string[]): Located {
    if (step === undefined) return this
    const index = Number(step)
    const child: Located | undefined =
      Array.isArray(this.value) && index < this.value.length
        ? this.#child(this.value[index], index)
        : this.get(step)
    return child ? child.at(rest) : this
  }

  /** The same mapping, with `get` and `entries` blind to some keys. */
  skipping(keys: ReadonlySet<string>): Located<T> {
    return new Located(this.value, this.positions, this.record, this.keyOffset, keys)
  }

  #child<Value>(value: Value, index: number): Located<Value> {
    const { records } = this.positions
    const slot = this.record + 1 + index * 2
    return new Located(value, this.positions, records[slot + 1]!, records[slot])
  }
}
