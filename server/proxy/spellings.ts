// The server behind a proxy may read a path more loosely than the routes do, and so serve what another route guards.

import { unescape } from 'node:querystring'
import { composed } from '../manifest/composed.js'
import type { PlannedRoute } from '../planned.js'
import { HostIndex } from '../routing/host-index.js'
import { shapeOfHost } from '../routing/host.js'
import { formatPath, withoutNames, type Segment } from '../routing/path.js'

type Reading = (parts: string[]) => string[]

/** No reading changes a path of these characters, if it has no empty segment and no dot segment. */
const PLAIN_PATH = /^(\/(?!\.\.?(\/|$))[\w.~@:+,=-]+)*\/?$/
const DOT_SEGMENT = /^\.\.?[ \t]*$/
const MOST_DECODINGS = 4

/** What some servers do to a path. Any of them may come together, in this order. */
const READINGS: Reading[] = [
  (parts) => parts.map(decodedAgain),
  (parts) => parts.flatMap((part) => part.split('/')),
  (parts) => parts.flatMap((part) => part.split('\\')),
  // Java's servers drop `;name=value` from a segment.
  (parts) => parts.map((part) => part.replace(/;.*/s, '')),
  (parts) => parts.filter((part) => part !== ''),
]

/** Node gives a byte that was sent without an escape as one character. */
function decodedAgain(part: string): string {
  const isBytes = /[\x80-\xff]/.test(part) && !/[^\0-\xff]/.test(part)
  let text = isBytes ? Buffer.from(part, 'latin1').toString() : part
  for (let count = 0; count < MOST_DECODINGS && text.includes('%'); count++) text = unescape(text)
  return text
}

/** The decoded segments of a path, in each way that a server may read it. */
function readingsOf(path: string, parts: string[]): string[][] {
  if (PLAIN_PATH.test(path)) return [parts]
  const all = new Map([[parts.join('\0'), parts]])
  for (const read of READINGS) {
    for (const reading of [...all.values()].map(read)) all.set(reading.join('\0'), reading)
  }
  return [...all.values()]
}

export function hasDotSegment(path: string): boolean {
  if (PLAIN_PATH.test(path)) return false
  const loosest = READINGS.reduce((parts, read) => read(parts), path.split('/'))
  return loosest.some((part) => DOT_SEGMENT.test(part))
}

/** Removes differences of case. It goes through upper case, since some letters, such as the long s, meet their ASCII fellow only there. */
function folded(text: string): string {
  return /^[ -~]*$/.test(text) ? text.toLowerCase() : composed(text).toUpperCase().toLowerCase()
}

function foldedSegment(segment: Segment): Segment {
  if (segment.kind === 'literal') return { ...segment, text: folded(segment.text) }
  return segment.kind === 'mixed' ? { ...segment, texts: segment.texts.map(folded) } : segment
}

/** The routes of a release, as a server that reads paths loosely would choose among them. */
export class Spellings {
  readonly #exact = new HostIndex<PlannedRoute>()
  /** Routes that differ only in letter case share an entry. */
  readonly #caseless = new HostIndex<PlannedRoute[]>()
  readonly #alike = new Map<string, PlannedRoute[]>()

  add(route: PlannedRoute): void {
    this.#exact.add(route, route)
    const segments = route.segments.map(foldedSegment)
    const place = `${route.method} ${route.methods} ${shapeOfHost(route.host)}${withoutNames(formatPath(segments))}`
    const alike = this.#alike.get(place) ?? []
    if (alike.length === 0) {
      this.#alike.set(place, alike)
      this.#caseless.add({ ...route, segments }, alike)
    }
    alike.push(route)
  }

  /** Whether some reading of a request leads to another route than its own, which is absent for the fallback. */
  leadElsewhere(own: PlannedRoute | undefined, { method, host, path, parts }: Asked): boolean {
    const isOther = (route: PlannedRoute | undefined): boolean => route !== undefined && route !== own
    return readingsOf(path, parts).some(
      (reading) =>
        (reading !== parts && isOther(this.#exact.find(method, reading, host)?.value)) ||
        this.#caseless.find(method, reading.map(folded), host)?.value.some(isOther),
    )
  }
}

interface Asked {
  method: string
  host: string
  /** As it was sent. */
  path: string
  parts: string[]
}
