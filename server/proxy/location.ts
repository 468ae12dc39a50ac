// Turns a `Location` that an upstream sent into one that leads there through the route.

import { hasPrefix } from '../http/addresses.js'

interface Paths {
  /** What the client asked for. */
  asked: string
  /** What the upstream was asked for, with its query. */
  sent: string
}

/** One on any other origin than the upstream's stays as it is. */
export function locationFor(location: string, origin: string, paths: Paths): string {
  if (!hasPrefix(location, origin)) return location
  const { outer, inner } = prefixesOf(paths)
  const path = location.slice(origin.length)
  const mapped = hasPrefix(path, inner) ? outer + path.slice(inner.length) : path
  // With two slashes, a browser would take it for another site.
  return mapped.replace(/^[/\\]*/, '/')
}

/** What both paths end in was passed on. Ahead of it stand the client's `outer` prefix and the upstream's `inner`. */
function prefixesOf({ asked, sent }: Paths): { outer: string; inner: string } {
  const outer = segmentsOf(asked)
  const inner = segmentsOf(sent.split('?', 1)[0]!)
  while (outer.length > 1 && inner.length > 1 && outer.at(-1) === inner.at(-1)) {
    outer.pop()
    inner.pop()
  }
  return { outer: outer.join('/'), inner: inner.join('/') }
}

function segmentsOf(path: string): string[] {
  return path.replace(/\/$/, '').split('/')
}
