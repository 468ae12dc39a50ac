// One page of the routes. Searching and ordering are done here, so that the page never needs them all.

import { oneOf } from '../diagnostics/suggest.js'
import { Pacer } from '../manifest/pacer.js'
import { describeTarget } from '../targets/index.js'
import { FALLBACK, type Directory, type Listing } from './directory.js'
import { grouped } from './prefixes.js'
import { Series, slotAt, type Tally } from './series.js'
import type { Traffic } from './traffic.js'
import { Unanswerable } from './unanswerable.js'

const PAGE_SIZE = 100
/** How many slots make one point of a row's small chart. */
const TREND_WIDTH = 4

const HEADINGS = new Map<string, (listing: Listing) => string>([
  ['prefix', ({ prefix }) => prefix],
  ['file', ({ endpoint }) => endpoint.source.file],
])

/** The highest comes first. */
const SCORES = new Map<string, (tally: Tally) => number>([
  ['requests', ({ requests }) => requests],
  // No number of refusals outranks one failure.
  ['errors', ({ serverErrors, clientErrors }) => serverErrors + clientErrors / (clientErrors + 1)],
  ['latency', ({ meanMs }) => meanMs],
])

interface Placed {
  listing: Listing
  group?: { name: string; size: number }
}

export async function listRoutes(
  directory: Directory,
  traffic: Traffic,
  query: URLSearchParams,
): Promise<object> {
  const words = (query.get('q') ?? '').toLowerCase().split(/\s+/)
  const found = [...directory.values()].filter(({ text }) => words.every((word) => text.includes(word)))
  const ordered = await inOrder(found, query.get('by') || 'prefix', traffic)
  const pages = Math.max(1, Math.ceil(found.length / PAGE_SIZE))
  const wanted = query.get('page') || '1'
  if (!/^[1-9]\d*$/.test(wanted)) throw new Unanswerable(400, '`page` must be a whole number from 1')
  // A release may have fewer routes than the one on which a page was opened.
  const page = Math.min(Number(wanted), pages)
  const routes = ordered.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE).map((it) => rowOf(it, traffic))
  return { total: directory.size, found: found.length, page, pages, routes }
}

export function seriesOf({ route }: Listing, traffic: Traffic): Series {
  // For a moment around a reload, a route may have none.
  return route ? (traffic.of(route) ?? new Series()) : traffic.unmatched
}

/** What names a route wherever the page shows one. */
export function headOf({ id, route, endpoint, access }: Listing): object {
  return {
    id,
    methods: route?.methods ?? [route?.method ?? 'ANY'],
    host: route?.host?.pattern,
    path: route?.path ?? FALLBACK,
    target: describeTarget(endpoint.target),
    access: { level: access.level, label: access.label },
  }
}

async function inOrder(listings: Listing[], by: string, traffic: Traffic): Promise<Placed[]> {
  const headingOf = HEADINGS.get(by)
  if (headingOf) {
    return [...grouped(listings, headingOf)].flatMap(([name, members]) =>
      members.map((listing) => ({ listing, group: { name, size: members.length } })),
    )
  }
  const scoreOf = SCORES.get(by)
  if (!scoreOf) throw new Unanswerable(400, `\`by\` must be ${oneOf([...HEADINGS.keys(), ...SCORES.keys()])}`)
  const now = slotAt(Date.now())
  const pacer = new Pacer()
  const scored = []
  for (const listing of listings) {
    if (pacer.due) await pacer.rest()
    scored.push({ listing, score: scoreOf(seriesOf(listing, traffic).tally(now)) })
  }
  return scored.sort((a, b) => b.score - a.score)
}

function rowOf({ listing, group }: Placed, traffic: Traffic): object {
  const now = slotAt(Date.now())
  const series = seriesOf(listing, traffic)
  const trend = series.tallies(now, TREND_WIDTH).map(({ requests }) => requests)
  return { ...headOf(listing), group, traffic: series.tally(now), trend }
}
