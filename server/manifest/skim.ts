import { getHeapStatistics } from 'node:v8'
import { documentSchema } from '../../schemas/manifest.js'
import type { Report } from '../diagnostics/report.js'
import { decodeText } from './decode.js'
import { MAX_NESTING, MAX_ROUTES, TOO_MANY_ROUTES } from './limits.js'
import { lineStartsOf, sourceAt } from './located.js'
import { outline, type Collection, type OutlineStep } from './outline.js'
import { Pacer } from './pacer.js'

/** Fewer entries than this are parsed soon enough, and then get exact diagnostics. */
const WORTH_SKIMMING = MAX_ROUTES
/** Less than the parser is known to take for each value between brackets. */
const HEAP_BYTES_PER_VALUE = 500
/** An entry with one of these may stand for no route at all. */
const CONTAINER_KEYS = ['group', 'routes', 'include', 'resource', '<<']
const [COMMA, DASH, COLON] = [0x2c, 0x2d, 0x3a]

export const TOO_DENSE = "this file has more values than the process's heap can parse"

interface Verdict {
  code: string
  message: string
  hint?: string
  offset: number
}

/** Refuses, in a fraction of the time that parsing would take, large files that cannot load. */
export async function skim(files: ReadonlyMap<string, Buffer>, report: Report): Promise<boolean> {
  if (!mayBeTooMuch([...files.values()])) return true
  const pacer = new Pacer()
  const tally = new Tally()
  for (const [file, bytes] of files) {
    const { text } = decodeText(bytes)
    const verdict = await tally.judge(text, pacer)
    if (!verdict) continue
    const source = sourceAt({ file, text, lineStarts: lineStartsOf(text) }, verdict.offset)
    report.error(verdict.code, source, verdict.message, verdict.hint)
    return false
  }
  return true
}

/** A rough count by bytes: each item of a list needs a comma or a dash, and each key a colon. */
function mayBeTooMuch(files: Buffer[]): boolean {
  let [items, keys] = [0, 0]
  for (const bytes of files) {
    for (let at = 0; at < bytes.length; at++) {
      if (bytes[at] === COMMA || bytes[at] === DASH) items++
      else if (bytes[at] === COLON) keys++
    }
  }
  return items >= WORTH_SKIMMING || keys >= WORTH_SKIMMING * 3
}

class Tally {
  #routes = 0
  /** Where the entry stands that was one too many, unless it turns out to be a group. */
  #excess: number | undefined
  #isCounted = false

  async judge(text: string, pacer: Pacer): Promise<Verdict | undefined> {
    const mostInBrackets = getHeapStatistics().heap_size_limit / HEAP_BYTES_PER_VALUE
    let steps = 0
    let inBrackets = 0
    // The entries under keys that no manifest has, and the offset of the first.
    let [foreign, foreignStart] = [0, 0]
    let root: Collection | undefined
    for (const step of outline(text)) {
      if (++steps % 1000 === 0 && pacer.due) await pacer.rest()
      const { open, offset } = step
      // Parsing refuses such a file just as quickly, and says where.
      if (open.length > MAX_NESTING) return undefined
      if (this.#isPastLimit(step)) break
      inBrackets = open.at(-1)!.indent === undefined ? inBrackets + 1 : 0
      if (inBrackets > mostInBrackets) {
        return { code: 'LIMIT_FILE_SIZE', message: TOO_DENSE, hint: 'split it into several files', offset: 0 }
      }
      // Between brackets it may be JSON lines, which the parser soon gives up on with a better message.
      if (open.length === 1 && open[0]!.indent === undefined && open[0] !== root) {
        root = open[0]
        foreign = 0
      }
      if (isOfManifest(open[0]!)) continue
      if (foreign++ === 0) foreignStart = offset
      if (foreign > WORTH_SKIMMING) return notAManifest(open[0]!, foreignStart)
    }
    return this.#excess === undefined
      ? undefined
      : { code: 'LIMIT_ROUTES', message: TOO_MANY_ROUTES, offset: this.#excess }
  }

  #isPastLimit({ kind, open, offset }: OutlineStep): boolean {
    if (kind === 'item' && isRouteList(open, open.length)) {
      if (this.#excess !== undefined) return true
      this.#isCounted = true
      if (++this.#routes > MAX_ROUTES) this.#excess = offset
    } else if (
      kind === 'key' &&
      this.#isCounted &&
      CONTAINER_KEYS.includes(open.at(-1)!.key!) &&
      isRouteList(open, open.length - 1)
    ) {
      this.#isCounted = false
      this.#routes--
      this.#excess = undefined
    }
    return false
  }
}

/** Whether the collections down to that depth are mappings at their `routes`, each with its list. */
function isRouteList(open: readonly Collection[], depth: number): boolean {
  if (depth === 0 || depth % 2 === 1) return false
  return open
    .slice(0, depth)
    .every(({ isList, key }, at) => (at % 2 === 1 ? isList : !isList && key === 'routes'))
}

function isOfManifest({ isList, key = '' }: Collection): boolean {
  return !isList && (key === '<<' || key.startsWith('x-') || Object.hasOwn(documentSchema.properties, key))
}

function notAManifest({ isList }: Collection, offset: number): Verdict {
  const hint = 'if it is data, move it out of the manifests or start its name with `_`'
  return isList
    ? { code: 'BAD_VALUE', message: 'a manifest must be a mapping, but is a list', hint, offset }
    : {
        code: 'UNKNOWN_KEY',
        message: 'this key, and much that follows it, has no meaning in a manifest',
        hint,
        offset,
      }
}
