import type { Pacer } from '../manifest/pacer.js'
import { rankOf, shapesOf, type Segment } from './path.js'
import type { PlannedRoute } from './plan.js'

export type ParamTexts = Record<string, string>

export interface Match<T> {
  value: T
  params: ParamTexts
}

interface Leaf<T> {
  value: T
  segments: Segment[]
}

class Node<T> {
  literals: Map<string, Node<T>> | undefined = undefined
  /** The most specific first. */
  mixed: { texts: string[]; rank: number; node: Node<T> }[] | undefined = undefined
  param: Node<T> | undefined = undefined
  wildcard: Node<T> | undefined = undefined
  leaf: Leaf<T> | undefined = undefined
}

export const ALL_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS']

/** The decoded segments of a request's path, or nothing if it has a malformed escape or a NUL. */
export function splitPath(path: string): string[] | undefined {
  const end = path.length > 1 && path.charCodeAt(path.length - 1) === 47 ? path.length - 1 : path.length
  const parts: string[] = []
  if (path === '/') return parts
  let start = path.charCodeAt(0) === 47 ? 1 : 0
  let encoded = false
  for (let at = start; at < end; at++) {
    const code = path.charCodeAt(at)
    if (code === 47) {
      parts.push(path.slice(start, at))
      start = at + 1
    } else if (code === 37 || code === 0) encoded = true
  }
  parts.push(path.slice(start, end))
  return encoded ? decodeAll(parts) : parts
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

  add(method: string, path: Segment[], value: T): void {
    if (!this.#roots.has(method)) this.#roots.set(method, new Node())
    for (const segments of shapesOf(path)) {
      segments.reduce(childFor, this.#roots.get(method)!).leaf ??= { value, segments }
    }
  }

  /** The routes of the method compete first, for HEAD then those of GET, and last those of `any`. */
  find(method: string, parts: string[]): Match<T> | undefined {
    const leaf =
      this.#leaf(method, parts) ??
      (method === 'HEAD' ? this.#leaf('GET', parts) : undefined) ??
      this.#leaf('ANY', parts)
    return leaf && { value: leaf.value, params: paramsOf(leaf.segments, parts) }
  }

  /** What `Allow` says of a path: empty when no route has it. */
  allowed(parts: string[]): string[] {
    const methods = ALL_METHODS.filter((method) => this.find(method, parts))
    return methods.length === 0 || methods.includes('OPTIONS') ? methods : [...methods, 'OPTIONS']
  }

  #leaf(method: string, parts: string[]): Leaf<T> | undefined {
    const root = this.#roots.get(method)
    return root && search(root, parts, 0)
  }
}

export async function indexOf(
  routes: readonly PlannedRoute[],
  pacer: Pacer,
): Promise<RouteIndex<PlannedRoute>> {
  const index = new RouteIndex<PlannedRoute>()
  for (const route of routes) {
    if (pacer.due) await pacer.rest()
    index.add(route.method, route.segments, route)
  }
  return index
}

function childFor<T>(node: Node<T>, segment: Segment): Node<T> {
  if (segment.kind === 'literal') {
    node.literals ??= new Map()
    if (!node.literals.has(segment.text)) node.literals.set(segment.text, new Node())
    return node.literals.get(segment.text)!
  }
  if (segment.kind !== 'mixed') return (node[segment.kind] ??= new Node())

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
  if (depth === parts.length) return node.leaf
  const part = parts[depth]!
  const literal = node.literals?.get(part)
  const leaf =
    (literal && search(literal, parts, depth + 1)) ??
    (node.mixed && searchMixed(node.mixed, parts, depth)) ??
    (node.param && part !== '' ? search(node.param, parts, depth + 1) : undefined)
  return leaf ?? (part !== '' || depth + 1 < parts.length ? node.wildcard?.leaf : undefined)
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
function splitMixed(texts: string[], part: string): string[] | undefined {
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

function paramsOf(segments: Segment[], parts: string[]): ParamTexts {
  const params: ParamTexts = {}
  for (let index = 0; index < segments.length; index++) {
    const segment = segments[index]!
    if (segment.kind === 'param') params[segment.name] = parts[index]!
    else if (segment.kind === 'wildcard') params[segment.name] = parts.slice(index).join('/')
    else if (segment.kind === 'mixed') {
      splitMixed(segment.texts, parts[index]!)!.forEach((value, at) => (params[segment.names[at]!] = value))
    }
  }
  return params
}
