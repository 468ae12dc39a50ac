// Which URLs two path patterns have in common.

import type { Segment } from './path.js'
import { splitMixed } from './route-index.js'
import type { Host } from './route.js'

type Mixed = Segment & { kind: 'mixed' }

/** Whether some text fits both segments. */
export function overlap(one: Segment, other: Segment): boolean {
  if (one.kind === 'literal') return takes(other, one.text)
  if (other.kind === 'literal') return takes(one, other.text)
  return one.kind !== 'mixed' || other.kind !== 'mixed' || endsAgree(one, other)
}

export function takes(segment: Segment, text: string): boolean {
  if (segment.kind === 'literal') return segment.text === text
  return segment.kind !== 'mixed' || splitMixed(segment.texts, text) !== undefined
}

/** A parameter takes any text, so only the two ends can disagree. */
function endsAgree({ texts: one }: Mixed, { texts: other }: Mixed): boolean {
  const [start, otherStart] = [one[0]!, other[0]!]
  const [end, otherEnd] = [one.at(-1)!, other.at(-1)!]
  return (
    (start.startsWith(otherStart) || otherStart.startsWith(start)) &&
    (end.endsWith(otherEnd) || otherEnd.endsWith(end))
  )
}

/** Whether a path takes some URL at or below a prefix. */
export function reachesBelow(path: readonly Segment[], prefix: readonly Segment[]): boolean {
  for (let at = 0; at < prefix.length; at++) {
    const segment = path[at]
    if (segment?.kind === 'wildcard') return true
    if (!segment || !overlap(segment, prefix[at]!)) return false
  }
  return true
}

/**
 * The segments of URLs that fit two shapes, if any does, with `filler` wherever any text would do. There are
 * several where both end in a wildcard, since other routes may take some of them.
 */
export function commonPaths(one: Segment[], other: Segment[], filler: string): string[][] {
  const [short, long] = one.length <= other.length ? [one, other] : [other, one]
  const isOpen = short.at(-1)?.kind === 'wildcard'
  if (short.length < long.length && !isOpen) return []
  const parts = long.map((segment, at) => commonText([segment, short[at] ?? segment], filler))
  if (!isOpen || long.at(-1)?.kind !== 'wildcard') return [parts]
  // Nothing but a wildcard takes an empty segment.
  return [[...parts, filler], parts, [...parts.slice(0, -1), '', filler]]
}

function commonText(segments: Segment[], filler: string): string {
  const literal = segments.find((it) => it.kind === 'literal')
  if (literal) return literal.text
  const mixed = segments.filter((it) => it.kind === 'mixed').map(({ texts }) => texts)
  const longest = (texts: string[]): string => texts.reduce((a, b) => (b.length > a.length ? b : a), '')
  return [
    longest(mixed.map((it) => it[0]!)),
    ...mixed.flatMap((it) => it.slice(1, -1)),
    longest(mixed.map((it) => it.at(-1)!)),
  ].join(filler)
}

/** Whether some name fits both hosts. No host at all takes every name. */
export function hostsOverlap(one: Host | undefined, other: Host | undefined): boolean {
  if (!one || !other) return true
  const { labels } = other
  return one.labels.length === labels.length && one.labels.every((label, at) => overlap(label, labels[at]!))
}
