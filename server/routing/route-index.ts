import { composed } from '../manifest/composed.js'
import { rankOf, shapesOf, type Segment } from './path.js'
import { takesMethod, type Route } from './route.js'

export type ParamTexts = Record<string, string>

export interface Match<T> {
  value: T
  params: ParamTexts
}

interface Leaf<T> {
  value: T
  segments: Segment[]
  isEager: boolean
}

/** The tree grows as it is searched, so that a reload does not pay for the branches that nobody has asked for yet. */
class Node<T> {
  /** Routes that pass through this node, and have not been handed on to its children. */
  waiting: Leaf<T>[] | undefined = undefined
  literals: Map<string, Node<T>> | undefined = undefined
  /** The most specific first. */
  mixed: { texts: string[]; rank: number; node: Node<T> }[] | undefined = undefined
  param: Node<T> | undefined = undefined
  wildcard: Leaf<T> | undefined = undefined
  leaf: Leaf<T> | undefined = undefined
}

const SLASH = 0x2f
const BEYOND_ASCII = /[^ -~]/

export const ALL_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']

/** The decoded segments of a request's path, or nothing if it has a malformed escape or a NUL. */
export function splitPath(path: string): string[] | undefined {
  const end = path.length > 1 && path.charCodeAt(path.length - 1) === SLASH ? path.length - 1 : path.length
  const parts: string[] = []
  if (path === '/') return parts
  let start = path.charCodeAt(0) === SLASH ? 1 : 0
  for (let slash = path.indexOf('/', start); slash !== -1 && slash < end; slash = path.indexOf('/', start)) {
    parts.push(path.slice(start, slash))
    start = slash + 1
  }
  parts.push(path.slice(start, end))
  return path.includes('%') || path.includes('\0') ? decodeAll(parts) : parts
}

function decodeAll(parts: string[]): string[] | undefined {
  try {
    const decoded = parts.map((part) => decodeURIComponent(part))
    return decoded.some((part) => part.includes('\0')) ? undefined : decoded
  } catch {
    return undefined
  }
}

/** Finds the most specific route in time that depends on the path, not on the number of routes. */
export class RouteIndex<T> {
  readonly #roots = new Map<string, Node<T>>()
  /** Some path has a letter that a URL can spell in two ways. */
  #hasAccents = false
  #hasEager = false

  add(
    method: string,
    path: Segment[],
    value: T,
    { methods, isEager = false }: Pick<Route, 'methods' | 'isEager'> = {},
  ): void {
    this.#hasAccents ||= path.some(hasAccent)
    this.#hasEager ||= isEager
    for (const key of methodKeysOf(method, methods)) {
      if (!this.#roots.has(key)) this.#roots.set(key, new Node())
      for (const segments of shapesOf(path)) handTo(this.#roots.get(key)!, { value, segments, isEager })
    }
  }

  /** The routes of the method compete first, for HEAD then those of GET, and last those of `any`. */
  find(method: string, parts: string[]): Match<T> | undefined {
    const sought = this.#hasAccents ? composed(parts) : parts
    const own = this.#leaf(method, sought) ?? (method === 'HEAD' ? this.#leaf('GET', sought) : undefined)
    const leaf = this.#hasEager ? this.#againstAny(own, method, sought) : (own ?? this.#leaf('ANY', sought))
    return leaf && { value: leaf.value, params: paramsOf(leaf.segments, parts) }
  }

  /**
   * The method's own route wins, unless one of the two is eager and the `any` route is the more specific. So a GET
   * catch-all, such as a single-page app, does not take the GETs of a proxy below it, and a GET proxy does not take
   * those of an `any` route that guards a path below it.
   */
  #againstAny(own: Leaf<T> | undefined, method: string, parts: string[]): Leaf<T> | undefined {
    const [narrowed, wide] = [this.#leaf(`ANY ${method}`, parts), this.#leaf('ANY', parts)]
    const any = narrowed && !(wide && outranks(wide.segments, narrowed.segments)) ? narrowed : wide
    if (!own || !any) return own ?? any
    return (any.isEager || own.isEager) && outranks(any.segments, own.segments) ? any : own
  }

  allowed(parts: string[]): string[] {
    return allowedBy((method) => this.find(method, parts))
  }

  #leaf(method: string, parts: string[]): Leaf<T> | undefined {
    const root = this.#roots.get(method)
    return root && search(root, parts, 0)
  }
}

/** What `Allow` says of a path: empty when no route has it. */
export function allowedBy(find: (method: string) => unknown): string[] {
  const methods = ALL_METHODS.filter(find)
  return methods.length === 0 || methods.includes('OPTIONS') ? methods : [...methods, 'OPTIONS']
}

/** Routes compete with those that share a key. A narrowed `any` has one for each method that it takes. */
export function methodKeysOf(method: string, methods: string[] | undefined): string[] {
  if (!methods) return [method]
  return ALL_METHODS.filter((it) => takesMethod({ method: 'ANY', methods }, it)).map((it) => `ANY ${it}`)
}

function hasAccent(segment: Segment): boolean {
  if (segment.kind === 'literal') return BEYOND_ASCII.test(segment.text)
  return segment.kind === 'mixed' && BEYOND_ASCII.test(segment.texts.join(''))
}

function handTo<T>(node: Node<T>, leaf: Leaf<T>): void {
  if (node.waiting) node.waiting.push(leaf)
  else node.waiting = [leaf]
}

/** Of the routes that end at one node, the first that was added stays. */
function grow<T>(node: Node<T>, waiting: Leaf<T>[], depth: number): void {
  node.waiting = undefined
  for (const leaf of waiting) {
    const segment = leaf.segments[depth]
    if (!segment) node.leaf ??= leaf
    else if (segment.kind === 'wildcard') node.wildcard ??= leaf
    else handTo(childFor(node, segment), leaf)
  }
}

function childFor<T>(node: Node<T>, segment: Segment): Node<T> {
  if (segment.kind === 'literal') {
    node.literals ??= new Map()
    if (!node.literals.has(segment.text)) node.literals.set(segment.text, new Node())
    return node.literals.get(segment.text)!
  }
  if (segment.kind !== 'mixed') return (node.param ??= new Node())

  const { texts } = segment
  const siblings = (node.mixed ??= [])
  const same = siblings.find(
    (it) => it.texts.length === texts.length && it.texts.every((t, i) => t === texts[i]),
  )
  if (same) return same.node
  const added = { texts, rank: rankOf(segment), node: new Node<T>() }
  siblings.splice(siblings.findLastIndex(({ rank }) => rank >= added.rank) + 1, 0, added)
  return added.node
}

function search<T>(node: Node<T>, parts: string[], depth: number): Leaf<T> | undefined {
  if (node.waiting) grow(node, node.waiting, depth)
  if (depth === parts.length) return node.leaf
  const part = parts[depth]!
  const literal = node.literals?.get(part)
  const leaf =
    (literal && search(literal, parts, depth + 1)) ??
    (node.mixed && searchMixed(node.mixed, parts, depth)) ??
    (node.param && part !== '' ? search(node.param, parts, depth + 1) : undefined)
  return leaf ?? (part !== '' || depth + 1 < parts.length ? node.wildcard : undefined)
}

function searchMixed<T>(
  siblings: NonNullable<Node<T>['mixed']>,
  parts: string[],
  depth: number,
): Leaf<T> | undefined {
  let best: Leaf<T> | undefined
  let bestRank = 0
  for (const { texts, rank, node } of siblings) {
    if (rank < bestRank) break
    const leaf = splitMixed(texts, parts[depth]!) && search(node, parts, depth + 1)
    // Segments with equally much text leave the decision to the segments after them.
    if (leaf && (!best || outranks(leaf.segments, best.segments))) {
      best = leaf
      bestRank = rank
    }
  }
  return best
}

function outranks(one: Segment[], other: Segment[]): boolean {
  const at = one.findIndex((segment, index) => other[index] && rankOf(segment) !== rankOf(other[index]))
  return at !== -1 && rankOf(one[at]!) > rankOf(other[at]!)
}

/** Works from the right, which makes earlier parameters greedy without any backtracking. */
export function splitMixed(texts: string[], part: string): string[] | undefined {
  const prefix = texts[0]!
  const suffix = texts.at(-1)!
  if (!part.startsWith(prefix) || !part.endsWith(suffix)) return undefined
  const values: string[] = []
  let end = part.length - suffix.length
  for (let index = texts.length - 2; index > 0; index--) {
    const text = texts[index]!
    const at = part.lastIndexOf(text, end - text.length - 1)
    if (at <= prefix.length) return undefined
    values.unshift(part.slice(at + text.length, end))
    end = at
  }
  return end > prefix.length ? [part.slice(prefix.length, end), ...values] : undefined
}

export function paramsOf(segments: Segment[], parts: string[]): ParamTexts {
  const params: ParamTexts = {}
  for (let index = 0; index < segments.length; index++) {
    const segment = segments[index]!
    if (segment.kind === 'param') params[segment.name] = parts[index]!
    else if (segment.kind === 'wildcard') params[segment.name] = parts.slice(index).join('/')
    else if (segment.kind === 'mixed') {
      const values =
        splitMixed(segment.texts, parts[index]!) ?? splitMixed(segment.texts, composed(parts[index]!))!
      values.forEach((value, at) => (params[segment.names[at]!] = value))
    }
  }
  return params
}
